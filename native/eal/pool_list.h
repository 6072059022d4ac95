#pragma once

#include <shared_mutex>

#include "support/forever.h"

namespace dpdk {

// DPDK walks its list of mempools under one lock, and takes a pool off it under another. So
// whatever may free a pool shares this mutex, and whatever walks the list has it alone.
inline std::shared_mutex& poolListMutex() {
  struct PoolList {
    std::shared_mutex mutex;
  };
  return forever<PoolList>().mutex;
}

}  // namespace dpdk
