// rte_fib6 counts the groups that it has reserved by an estimate, which is too high for routes that
// share groups, and drifts with churn until every add is refused. The caller counts exactly, so
// DPDK's count is reset in its private struct.
#pragma once

#include <cstdint>

#include "workarounds/table.h"

namespace dpdk::workarounds {

class FibGroupCount {
 public:
  FibGroupCount() = default;
  // For a new, empty FIB: what rte_fib_get_dp or rte_fib6_get_dp gives, and its number of groups.
  FibGroupCount(void* dataPlane, uint32_t groups) {
    auto* start = static_cast<Start*>(dataPlane);
    if (applies("fib-group-count") && start->total == groups && start->reserved == 0)
      start_ = start;
  }

  void reset() {
    if (start_) start_->reserved = 0;
  }

 private:
  // How the data plane struct of both libraries begins.
  struct Start {
    uint32_t total;
    uint32_t reserved;
  };

  Start* start_ = nullptr;
};

}  // namespace dpdk::workarounds
