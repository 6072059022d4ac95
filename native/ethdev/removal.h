#pragma once

#include <atomic>
#include <set>
#include <string>

#include "ethdev/port_config.h"

namespace dpdk {

// The descriptors that net_tap keeps open only to hold its interfaces, one a port.
std::set<int> tapAnchors();

// Tells whether a port's device has gone, which each kind of device makes known in its own way.
class Removal {
 public:
  // Once the device is probed. Throws nothing, as the port must come to exist to be closed.
  explicit Removal(const Device& device);

  // While the port is open, and neither starting nor stopping. It stays true.
  bool happened(bool mayAskDriver);

 private:
  bool look(bool mayAskDriver) const;

  const Device& device_;
  const std::string name_;
  std::atomic<bool> happened_{false};
};

}  // namespace dpdk
