#pragma once

#include <rte_interrupts.h>

#include <atomic>
#include <functional>
#include <memory>

#include "support/owned_fd.h"

namespace dpdk {

enum class InterruptEvent { kNone, kReadable, kHungUp };

// DPDK's interrupt handle on a copy of a descriptor. Like a device's line, it is masked each time
// that it fires, until ack() or enable(). Its calls are for one thread.
class Interrupt {
 public:
  using Event = InterruptEvent;

  // `wake` is called on DPDK's interrupt thread, and not again before take(). It starts masked.
  Interrupt(int fd, bool uio, std::function<void()> wake);
  ~Interrupt();

  void enable();
  void disable();
  void ack();
  // What there is to report now. If a report is `wanted` and the descriptor has been read
  // meanwhile, there is none, and it is unmasked again.
  Event take(bool wanted);

 private:
  friend class InterruptGate;
  void control(int (*call)(const rte_intr_handle*), const char* operation);
  void unmask();

  const int given_;
  const OwnedFd fd_;
  std::unique_ptr<rte_intr_handle, void (*)(rte_intr_handle*)> handle_;
  std::function<void()> wake_;
  std::atomic<bool> fired_{false};
  uint64_t id_ = 0;
};

}  // namespace dpdk
