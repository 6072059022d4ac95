#pragma once

#include <cstdint>

namespace dpdk {

// How often the port's driver has spoken of a fault. A change tells that it has done so again.
uint64_t healthReports(uint16_t port);

}  // namespace dpdk
