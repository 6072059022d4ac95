// Adding a device to DPDK.
#pragma once

#include <memory>
#include <vector>

#include "ethdev/driver_care.h"

namespace dpdk {

class Port;

// Returns the device's ports, which the caller owns. Blocks.
std::vector<std::shared_ptr<Port>> probe(const DeviceRequest& request);

}  // namespace dpdk
