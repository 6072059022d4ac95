#include "support/doorbell.h"

#include <algorithm>

namespace dpdk {

void Doorbell::arm(const Wake& wake) {
  std::lock_guard lock(mutex_);
  auto stale = [&](const auto& entry) { return entry.expired() || entry.lock() == wake; };
  waiting_.erase(std::remove_if(waiting_.begin(), waiting_.end(), stale), waiting_.end());
  waiting_.push_back(wake);
  watched_ = true;
  armed_ = true;
  rte_atomic_thread_fence(__ATOMIC_SEQ_CST);
}

void Doorbell::wakeAll() noexcept {
  std::lock_guard lock(mutex_);
  armed_ = false;
  for (const auto& entry : waiting_) {
    if (Wake wake = entry.lock()) (*wake)();
  }
  waiting_.clear();
}

}  // namespace dpdk
