#pragma once

#include "ethdev/bond/bond.h"

namespace dpdk {

// Throws unless the port is a bond.
std::shared_ptr<Bond> bondOf(Port& port);

}  // namespace dpdk
