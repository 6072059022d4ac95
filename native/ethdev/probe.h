// Adding a device to DPDK.
#pragma once

#include <memory>
#include <vector>

#include "ethdev/driver_care.h"

namespace dpdk {

class Port;

// Returns the device's ports, which the caller owns. Blocks.
std::vector<std::shared_ptr<Port>> probe(const DeviceRequest& request);

// In bond/bond_binding.cc. For devargs such as net_bonding0,mode=4,hash=2,members=0:1.
int addBondDevice(const DeviceRequest& request);

}  // namespace dpdk
