#pragma once

#include <atomic>
#include <cstdint>

namespace dpdk {

// A histogram of cycles with 32 buckets to each doubling. One thread adds; any may read.
class WalkTimes {
 public:
  void add(uint64_t cycles) {
    unsigned shift = cycles < 2 * kSteps ? 0 : 63 - __builtin_clzll(cycles) - kStepBits;
    auto& bucket = buckets_[shift * kSteps + (cycles >> shift)];
    bucket.store(bucket.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

  // The upper edge of the bucket that holds this share of the walks; 0 when there are none.
  uint64_t quantile(double share) const {
    uint64_t total = 0, seen = 0;
    for (const auto& bucket : buckets_) total += bucket;
    for (unsigned i = 0; total > 0 && i < kBuckets; i++) {
      if ((seen += buckets_[i]) < share * total) continue;
      unsigned shift = i < 2 * kSteps ? 0 : i / kSteps - 1;
      return uint64_t{i - shift * kSteps + 1} << shift;
    }
    return 0;
  }

 private:
  static constexpr unsigned kStepBits = 5, kSteps = 1 << kStepBits, kBuckets = 60 * kSteps;
  std::atomic<uint64_t> buckets_[kBuckets] = {};
};

}  // namespace dpdk
