#pragma once

#include <rte_epoll.h>

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "ethdev/port_config.h"

namespace dpdk {

// The Rx interrupts of a running port. A queue's calls are for the thread that has claimed it.
class RxInterrupts {
 public:
  // Finds out what the driver made of the configuration, as none says beforehand.
  RxInterrupts(const Device& device, const PortConfig& config);

  // Why there are none, to follow the port's name. Empty when there are.
  const std::string& lack() const { return lack_; }

  // net_tap has no interrupt to switch: its descriptor is readable while packets wait. DPDK would
  // watch it for edges only, and so miss what an earlier look left behind.
  bool levelTriggered() const { return tap_; }
  int descriptor(uint16_t queue) const { return descriptors_.at(queue); }
  // For such a queue, once it is readable: makes the driver's next poll read it.
  void prompt() const;

  // Has the queue's vector reported to that epoll descriptor, and turns it on.
  enum class Enabling { kDone, kNotNow, kNever };
  Enabling enable(uint16_t queue, int epoll);
  void disable(uint16_t queue);
  // Whether it is still reported there, which a recovery ends.
  bool reportsTo(uint16_t queue, int epoll) const { return epolls_[queue] == epoll; }
  void withdraw(uint16_t queue, int epoll);
  // For any thread, while the port is paused: the driver is about to replace its vectors.
  void withdrawAll();
  static void acknowledge(int epoll, std::vector<rte_epoll_event>& events);

 private:
  std::string examine(const Device& device, const PortConfig& config);

  const uint16_t port_;
  const bool tap_;
  std::vector<int> descriptors_;
  std::vector<std::atomic<int>> epolls_;  // by queue; negative for none
  void (*trigger_)(int) = nullptr;
  // Some drivers keep the masks of all their queues in one register.
  std::mutex switching_;
  const std::string lack_;
};

}  // namespace dpdk
