// The MTU that a port has unless it is given one: 1500, or less where its device or the kernel
// interface behind it allows less.
#pragma once

#include <map>
#include <string>

#include "ethdev/driver_care.h"

namespace dpdk {

// ethdev checks an MTU against both of the driver's limits.
uint16_t maxMtu(const rte_eth_dev_info& info);

// Made before a device is probed, since net_tap raises the MTU of an interface that it takes over.
class DefaultMtu {
 public:
  explicit DefaultMtu(const DeviceRequest& request);

  // Sets the device's default, and gives an interface back the MTU that the probe took from it.
  void apply(Device& device) const;

 private:
  // Of the interfaces that the device's arguments name.
  std::map<std::string, uint16_t> before_;
};

}  // namespace dpdk
