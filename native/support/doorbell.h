#pragma once

#include <rte_atomic.h>

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace dpdk {

// Lets threads sleep until another has work for them. A sleeper arms it and then looks for work;
// a producer publishes work and then rings. One of the two sees the other.
class Doorbell {
 public:
  using Wake = std::shared_ptr<std::function<void()>>;

  // A bell that nobody ever watched spares its producers the fence. So one that is ringing just as
  // the first watch begins may be missed, and the watcher must look again a moment later.
  void watch() { watched_ = true; }
  // Has `wake` called once, on the thread of the next ring, unless it is gone by then.
  void arm(const Wake& wake);

  void ring() noexcept {
    if (!watched_.load(std::memory_order_relaxed)) return;
    rte_atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (armed_.load(std::memory_order_relaxed)) wakeAll();
  }
  // As ring(), with no exception for a first watch. It takes a lock.
  void wakeAll() noexcept;

 private:
  std::atomic<bool> watched_{false}, armed_{false};
  std::mutex mutex_;
  std::vector<std::weak_ptr<std::function<void()>>> waiting_;
};

}  // namespace dpdk
