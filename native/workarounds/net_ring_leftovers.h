// net_ring keeps the rings that it made before it failed, and their names then fail every retry.
// They are found by the driver's private way of naming them.
#pragma once

#include <rte_ring.h>

#include "support/failure.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {

// For a device that could not be added.
inline void freeLeftoverRings(const std::string& device) {
  if (!applies("net-ring-leftovers")) return;
  for (unsigned queue = 0;; queue++) {
    rte_ring* ring = rte_ring_lookup(text("ETH_RXTX", queue, "_", device).c_str());
    if (!ring) return;
    rte_ring_free(ring);
  }
}

}  // namespace dpdk::workarounds
