#include "mbuf/mempool.h"

#include <rte_errno.h>
#include <rte_mbuf_pool_ops.h>

#include <atomic>
#include <map>
#include <vector>

#include "eal/grace.h"
#include "eal/log.h"
#include "eal/pool_list.h"
#include "eal/runtime.h"
#include "support/forever.h"
#include "workarounds/packed_pools.h"

namespace dpdk {
namespace {

using OwnedPool = std::unique_ptr<rte_mempool, void (*)(rte_mempool*)>;

void freePool(rte_mempool* pool) {
  std::shared_lock lock(poolListMutex());
  rte_mempool_free(pool);
}

struct Pools {
  std::mutex mutex;
  std::map<rte_mempool*, bool> closed;  // every pool not yet freed
};

// Caches are left out: a running lcore's cannot be read reliably, so DPDK's count may be too high.
// Only a pool that has all its mbufs back can give them all at once.
bool takeAll(rte_mempool* pool) {
  if (!rte_mempool_full(pool)) return false;
  std::unique_ptr<void*[]> all(new (std::nothrow) void*[pool->size]);
  return all && rte_mempool_generic_get(pool, all.get(), pool->size, nullptr) == 0;
}

int populate(rte_mempool* pool, size_t bytes, int socket) {
  if (workarounds::packsPools()) return workarounds::populatePacked(pool, bytes, socket);
  const int result = rte_mempool_populate_default(pool);
  // DPDK's word for free memory that is too small for one mbuf.
  return result == -ENOBUFS && !rte_eal_has_hugepages() ? -ENOMEM : result;
}

OwnedPool createPool(const MempoolConfig& config) {
  static std::atomic<uint32_t> serial{0};
  const char* operation = "rte_mempool_create";
  std::string purpose = text(config.label, " (", config.size, " mbufs)");

  rte_pktmbuf_pool_private layout{};
  layout.mbuf_data_room_size = config.dataRoom + RTE_PKTMBUF_HEADROOM;
  uint32_t elementSize = sizeof(rte_mbuf) + layout.mbuf_data_room_size;
  size_t bytes = size_t{config.size} * rte_mempool_calc_obj_size(elementSize, 0, nullptr);

  std::lock_guard lock(heapMutex());
  requireMemory(bytes, operation, purpose);
  LogScope log;
  std::string what = text("cannot allocate ", purpose);
  OwnedPool pool(
      rte_mempool_create_empty(text("nd_pool", serial++).c_str(), config.size, elementSize,
                               config.cacheSize, sizeof layout, config.socket, 0),
      freePool);
  if (!pool) log.fail(rte_errno, operation, what, kMoreMemoryRemedy);
  log.check(rte_mempool_set_ops_byname(pool.get(), rte_mbuf_best_mempool_ops(), nullptr), operation,
            what, "install the librte-mempool-ring package");
  rte_pktmbuf_pool_init(pool.get(), &layout);
  log.check(populate(pool.get(), bytes, config.socket), operation, what, kMoreMemoryRemedy);
  rte_mempool_obj_iter(pool.get(), rte_pktmbuf_init, nullptr);
  return pool;
}

}  // namespace

Mempool::Mempool(const MempoolConfig& config) : Resource(config.label) {
  requireRuntime();
  freeClosed();
  pool_ = createPool(config).release();
  auto& pools = forever<Pools>();
  std::lock_guard lock(pools.mutex);
  pools.closed[pool_] = false;
}

void Mempool::release() noexcept {
  auto& pools = forever<Pools>();
  {
    std::lock_guard lock(pools.mutex);
    pools.closed[pool_] = true;
  }
  freeClosed();
}

std::vector<const void*> Mempool::memoryChunks() {
  auto& pools = forever<Pools>();
  std::lock_guard lock(pools.mutex);
  std::vector<const void*> chunks;
  auto add = [](rte_mempool*, void* list, rte_mempool_memhdr* chunk, unsigned) {
    static_cast<decltype(chunks)*>(list)->push_back(chunk->addr);
  };
  for (const auto& entry : pools.closed) rte_mempool_mem_iter(entry.first, add, &chunks);
  return chunks;
}

void Mempool::flushCaches() {
  auto& pools = forever<Pools>();
  std::lock_guard lock(pools.mutex);
  for (const auto& entry : pools.closed) rte_mempool_cache_flush(nullptr, entry.first);
}

void Mempool::freeClosed(bool force) {
  std::vector<OwnedPool> unused;
  {
    auto& pools = forever<Pools>();
    std::lock_guard lock(pools.mutex);
    for (auto entry = pools.closed.begin(); entry != pools.closed.end();) {
      auto [pool, closed] = *entry;
      if (closed && (force || takeAll(pool))) {
        unused.emplace_back(pool, freePool);
        entry = pools.closed.erase(entry);
      } else {
        ++entry;
      }
    }
  }
  for (OwnedPool& pool : unused) retire(std::move(pool));
}

}  // namespace dpdk
