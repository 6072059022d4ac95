// rte_acl_build cannot be interrupted, and its `max_size` bounds only the finished table: a few
// thousand crossing rules can take all the machine's memory before that is looked at. It does give
// up cleanly when an allocation fails, so the library's allocations are routed through here.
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

// Blocks. It holds heapMutex() only while it allocates the finished table, whose size is not known
// sooner.
void buildWithin(const BuildBudget& budget, rte_acl_ctx* context, rte_acl_config config,
                 TableMemory& memory);

}  // namespace dpdk::classify
