#pragma once

#include <rte_mbuf.h>

#include <memory>
#include <string>

#include "support/owned_fd.h"

namespace dpdk::kernel {

// The data plane's end of a TAP interface. net_tap will not do for it: that takes a port id, sets
// the interface up by itself, joins an existing one in silence, and cannot lower the carrier.
class TapDevice {
 public:
  // The interface lasts as long as this object.
  static std::shared_ptr<TapDevice> create(const std::string& name);
  // Null unless it is a persistent TAP that no program has open.
  static std::shared_ptr<TapDevice> attach(const std::string& name);

  explicit TapDevice(int fd) : fd_(fd, "open") {}

  int fd() const { return fd_.get(); }
  void setCarrier(bool on) const;
  // Returns whether Linux took the frame.
  bool send(const rte_mbuf* packet) const noexcept;

 private:
  const OwnedFd fd_;
};

}  // namespace dpdk::kernel
