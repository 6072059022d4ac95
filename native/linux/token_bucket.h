#pragma once

#include <rte_cycles.h>

#include <algorithm>

namespace dpdk::kernel {

// Packets a second.
constexpr int64_t kHighestRate = 1e8;

// So many a second, and a tenth of a second's worth at once.
struct Rate {
  explicit Rate(double perSecond)
      : cost(perSecond > 0 ? rte_get_tsc_hz() / perSecond : 0),
        depth(perSecond > 0 ? cost * std::max(perSecond / 10, std::min(perSecond, 8.0)) : -1) {}

  int64_t cost, depth;  // in cycles
};

// rte_meter needs a profile and three words for this, and there are thousands of these.
class TokenBucket {
 public:
  bool has(const Rate& rate, uint64_t now) const {
    return static_cast<int64_t>(std::max(paidUntil_, now) - now) + rate.cost <= rate.depth;
  }
  bool take(const Rate& rate, uint64_t now) {
    if (!has(rate, now)) return false;
    paidUntil_ = std::max(paidUntil_, now) + rate.cost;
    return true;
  }

 private:
  uint64_t paidUntil_ = 0;
};

}  // namespace dpdk::kernel
