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

// What the heap of a context with this many rules must have room for, besides the context. Throws
// if they are too many to build safely.
size_t roomForTable(const BuildBudget& budget, size_t rules);

// Blocks. `heap` is the context's.
void buildWithin(const BuildBudget& budget, rte_acl_ctx* context, const TableHeap& heap,
                 rte_acl_config config, TableMemory& memory);

}  // namespace dpdk::classify
