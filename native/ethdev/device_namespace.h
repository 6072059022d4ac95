// Devices that belong to a network namespace of their own. net_tap makes its interface, and later
// opens its queues, in the namespace of the calling thread.
#pragma once

#include <optional>
#include <string>

#include "support/owned_fd.h"

namespace dpdk {

// Makes a namespace for the device that will be added by this name, and returns its descriptor.
// It has no name in the file system, and so cannot outlive the process.
int makeDeviceNamespace(const std::string& device);
void forgetDeviceNamespace(const std::string& device) noexcept;

// Keeps this thread in the device's namespace, if it has one.
class InDeviceNamespace {
 public:
  explicit InDeviceNamespace(const std::string& device);
  ~InDeviceNamespace();

 private:
  std::optional<OwnedFd> home_;
};

}  // namespace dpdk
