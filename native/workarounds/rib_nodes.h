#pragma once

#include <rte_mempool.h>

#include <memory>
#include <string>

#include "support/mapping.h"

namespace dpdk::workarounds {

// The nodes of the tree in which a FIB keeps its routes. DPDK takes them from a mempool, which
// pads each to 192 bytes and writes to all of them at the start. So that pool is made small, and
// is fed from here with nodes that lie back to back and are first touched when they are needed.
// It must outlive the FIB, whose end puts every node back: the full pool drops them in silence.
class RibNodes {
 public:
  // What to tell DPDK as the most routes, which sizes its pool and nothing else.
  static uint32_t pooledRoutes(uint32_t routes);

  // Null where DPDK's pool holds every node by itself.
  static std::unique_ptr<RibNodes> of(const std::string& fibName, uint32_t routes);

  void beforeAdd() {
    if (pooled_ < kNodesPerRoute) feed();
    pooled_ -= kNodesPerRoute;
  }
  void beforeRemove();
  size_t memory() const { return memory_.size(); }

 private:
  // The route's own, and one where its branch leaves the tree.
  static constexpr unsigned kNodesPerRoute = 2;

  RibNodes(rte_mempool* pool, uint32_t routes);
  void feed();

  rte_mempool* const pool_;
  const Mapping memory_;
  size_t taken_ = 0;
  void* free_ = nullptr;
  // No more than the pool holds.
  unsigned pooled_ = 0;
};

}  // namespace dpdk::workarounds
