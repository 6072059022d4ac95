#pragma once

#include <algorithm>
#include <atomic>
#include <mutex>
#include <utility>
#include <vector>

#include "eal/grace.h"

namespace dpdk {

// A short list that lcores read without a lock. What is removed lives on for a grace period.
template <class T>
class RcuList {
 public:
  using Items = std::vector<std::shared_ptr<T>>;

  // Null while it is empty. Valid until the reader's next quiescent state.
  const Items* live() const { return live_.load(std::memory_order_acquire); }
  // A reader may keep what it found for as long as this stays the same.
  uint64_t version() const { return version_.load(std::memory_order_acquire); }

  void add(std::shared_ptr<T> item) {
    change([&](Items& items) { items.push_back(std::move(item)); });
  }
  void remove(const std::shared_ptr<T>& item) {
    change([&](Items& items) {
      items.erase(std::remove(items.begin(), items.end(), item), items.end());
    });
  }
  Items items() const {
    std::lock_guard lock(mutex_);
    return items_ ? *items_ : Items();
  }

 private:
  template <class Edit>
  void change(Edit edit) {
    std::lock_guard lock(mutex_);
    auto next = std::make_shared<Items>(items_ ? *items_ : Items());
    edit(*next);
    live_ = next->empty() ? nullptr : next.get();
    version_++;
    retire(std::exchange(items_, std::move(next)));
  }

  std::atomic<const Items*> live_{nullptr};
  std::atomic<uint64_t> version_{0};
  mutable std::mutex mutex_;
  std::shared_ptr<Items> items_;
};

}  // namespace dpdk
