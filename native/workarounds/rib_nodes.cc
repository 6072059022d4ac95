#include "workarounds/rib_nodes.h"

#include <rte_memzone.h>

#include <utility>

#include "support/failure.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

constexpr uint32_t kPooledRoutes = 64;
constexpr unsigned kFedAtOnce = kPooledRoutes;

// By its memzone, since rte_mempool_lookup races with the freeing of any other pool.
rte_mempool* poolOf(const std::string& fibName) {
  const rte_memzone* zone = rte_memzone_lookup(text(RTE_MEMPOOL_MZ_PREFIX, "MP_", fibName).c_str());
  auto* pool = zone ? static_cast<rte_mempool*>(zone->addr) : nullptr;
  if (pool && pool->cache_size == 0) return pool;
  throw Failure(ENOTSUP, "rte_rib", "this DPDK keeps its routes in an unknown way",
                "set NODE_DPDK_WORKAROUNDS_OFF=rib-nodes");
}

bool feedsPools() {
#ifdef RTE_LIBRTE_MEMPOOL_DEBUG
  // Such a pool aborts on an object from elsewhere.
  return false;
#else
  return applies("rib-nodes");
#endif
}

}  // namespace

uint32_t RibNodes::pooledRoutes(uint32_t routes) {
  return feedsPools() ? kPooledRoutes : routes + 1;
}

std::unique_ptr<RibNodes> RibNodes::of(const std::string& fibName, uint32_t routes) {
  return std::unique_ptr<RibNodes>(feedsPools() ? new RibNodes(poolOf(fibName), routes) : nullptr);
}

RibNodes::RibNodes(rte_mempool* pool, uint32_t routes)
    : pool_(pool),
      memory_((size_t{routes} * kNodesPerRoute + kFedAtOnce) * pool_->elt_size, "the route table") {
}

void RibNodes::feed() {
  pooled_ = rte_mempool_avail_count(pool_);
  if (pooled_ >= kNodesPerRoute) return;
  void* nodes[kFedAtOnce];
  for (void*& node : nodes) {
    if (!free_ && (taken_ + 1) * pool_->elt_size > memory_.size())
      throw Failure(ENOSPC, "rte_rib", "the table has more routes than it was made for");
    node = free_ ? std::exchange(free_, *static_cast<void**>(free_))
                 : memory_.data() + taken_++ * pool_->elt_size;
  }
  rte_mempool_put_bulk(pool_, nodes, kFedAtOnce);
  pooled_ += kFedAtOnce;
}

// A full pool would lose what is put back.
void RibNodes::beforeRemove() {
  void* node;
  while (taken_ > 0 && rte_mempool_in_use_count(pool_) < kNodesPerRoute &&
         rte_mempool_get(pool_, &node) == 0) {
    *static_cast<void**>(node) = std::exchange(free_, node);
    pooled_ = 0;
  }
}

}  // namespace dpdk::workarounds
