#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <string_view>

namespace dpdk {

enum class IdleMode { kBackoff, kPoll, kInterrupt };

// How an lcore fares in interrupt mode. It alone writes; any thread may read.
class IdleState {
 public:
  std::atomic<uint64_t> sleeps{0};
  std::atomic<bool> asleep{false};

  // Why it backs off instead. Empty when it does not.
  std::string reason() const {
    std::lock_guard lock(mutex_);
    return reason_;
  }
  void setReason(std::string_view reason) {
    if (reason == reason_) return;
    std::lock_guard lock(mutex_);
    reason_ = reason;
  }

 private:
  mutable std::mutex mutex_;
  std::string reason_;
};

}  // namespace dpdk
