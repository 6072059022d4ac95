#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "support/failure.h"

namespace dpdk::kernel {

// Failures of a thread that carries on, on their way to JavaScript. Only the first few wait.
class Warnings {
 public:
  explicit Warnings(std::function<void()> wake) : wake_(std::move(wake)) {}

  void add(const Failure& failure) {
    std::lock_guard lock(mutex_);
    if (waiting_.empty()) wake_();
    if (waiting_.size() < kMost) waiting_.push_back(failure);
  }

  std::vector<Failure> take() {
    std::lock_guard lock(mutex_);
    return std::exchange(waiting_, {});
  }

 private:
  static constexpr size_t kMost = 16;

  const std::function<void()> wake_;
  std::mutex mutex_;
  std::vector<Failure> waiting_;
};

}  // namespace dpdk::kernel
