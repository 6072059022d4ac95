// Builds an rte_acl context within limits of memory and time.
#pragma once

#include <rte_acl.h>

#include <atomic>
#include <chrono>
#include <memory>

#include "eal/table_memory.h"

namespace dpdk::classify {

struct BuildLimits {
  size_t megabytes;
  uint32_t seconds;
};

// What one rebuild may still spend.
struct BuildBudget {
  BuildLimits limits;
  const std::atomic<bool>& cancelled;
  std::chrono::steady_clock::time_point started = std::chrono::steady_clock::now();
};

// Where a finished table lies. It must outlive its context.
struct TableMemory {
  std::unique_ptr<TableHeap> heap;
  size_t size = 0;
};

// The most rules to give one context. A build that cannot be stopped must be small.
size_t rulesPerContext();

// Blocks. `taken` is the size of the tables that were built for the same rules' other contexts.
void buildWithin(const BuildBudget& budget, size_t taken, rte_acl_ctx* context,
                 rte_acl_config config, TableMemory& memory);

}  // namespace dpdk::classify
