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
#include "mbuf/stock.h"
#include "support/forever.h"
#include "workarounds/packed_pools.h"

namespace dpdk {
namespace {

using OwnedPool = std::unique_ptr<rte_mempool, void (*)(rte_mempool*)>;

void freePool(rte_mempool* pool) {
  std::shared_lock lock(poolListMutex());
  rte_mempool_free(pool);
}

// A pool goes before its driver does.
struct StockedPool {
  std::shared_ptr<Stock> stock;
  OwnedPool pool;
  bool closed = false;
};

struct Pools {
  std::mutex mutex;
  std::map<rte_mempool*, std::shared_ptr<StockedPool>> all;  // every pool not yet freed
};

std::atomic<uint64_t> txRingRoom{0};

uint32_t capacityOf(const rte_mempool* pool, const Stock* stock) {
  return stock ? stock->capacity() : pool->size;
}

// DPDK's own count stops at the size that the pool was made with.
uint32_t availableIn(rte_mempool* pool, const Stock* stock) {
  if (capacityOf(pool, stock) == pool->size) return rte_mempool_avail_count(pool);
  uint32_t count = stock->count();
  for (unsigned lcore = 0; lcore < RTE_MAX_LCORE; lcore++) {
    if (const auto* cache = rte_mempool_default_cache(pool, lcore)) count += cache->len;
  }
  return std::min(count, stock->capacity());
}

// Caches are left out: a running lcore's cannot be read reliably, so DPDK's count may be too high.
// Only a pool that has all its mbufs back can give them all at once.
bool takeAll(rte_mempool* pool, const Stock* stock) {
  const uint32_t capacity = capacityOf(pool, stock);
  if (availableIn(pool, stock) < capacity) return false;
  std::unique_ptr<void*[]> all(new (std::nothrow) void*[capacity]);
  return all && rte_mempool_generic_get(pool, all.get(), capacity, nullptr) == 0;
}

int populate(rte_mempool* pool, size_t bytes, int socket) {
  if (workarounds::packsPools()) return workarounds::populatePacked(pool, bytes, socket);
  const int result = rte_mempool_populate_default(pool);
  // DPDK's word for free memory that is too small for one mbuf.
  return result == -ENOBUFS && !rte_eal_has_hugepages() ? -ENOMEM : result;
}

StockedPool createPool(const MempoolConfig& config) {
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
  std::shared_ptr<Stock> stock;
  OwnedPool pool(
      rte_mempool_create_empty(text("nd_pool", serial++).c_str(), config.size, elementSize,
                               config.cacheSize, sizeof layout, config.socket, 0),
      freePool);
  if (!pool) log.fail(rte_errno, operation, what, kMoreMemoryRemedy);
  stock = Stock::install(pool.get());
  if (!stock) {
    log.check(rte_mempool_set_ops_byname(pool.get(), rte_mbuf_best_mempool_ops(), nullptr),
              operation, what, "install the librte-mempool-ring package");
  }
  rte_pktmbuf_pool_init(pool.get(), &layout);
  log.check(populate(pool.get(), bytes, config.socket), operation, what, kMoreMemoryRemedy);
  rte_mempool_obj_iter(pool.get(), rte_pktmbuf_init, nullptr);
  return {std::move(stock), std::move(pool)};
}

// DPDK fills a pool once. So further mbufs are made as a pool of their own, which gives them all
// up for good and only keeps their memory.
class Annexes final : public Stock::Supplier {
 public:
  Annexes(rte_mempool* owner, MempoolConfig config) : owner_(owner), config_(std::move(config)) {}

  uint32_t ceiling() const noexcept override {
    const uint64_t room = txRingRoom, beyond = room - std::min<uint64_t>(room, *config_.forTxRings);
    return std::min<uint64_t>(config_.size + beyond, INT32_MAX);
  }

  std::vector<void*> make(uint32_t count) override {
    std::vector<void*> mbufs(count);
    annexes_.push_back(createPool({config_.label, count, config_.dataRoom, 0, config_.socket}));
    StockedPool& annex = annexes_.back();
    if (annex.stock) annex.stock->close();
    if (rte_mempool_get_bulk(annex.pool.get(), mbufs.data(), count) != 0) throw std::bad_alloc();
    for (void* mbuf : mbufs) static_cast<rte_mbuf*>(mbuf)->pool = owner_;
    return mbufs;
  }

 private:
  rte_mempool* const owner_;
  const MempoolConfig config_;
  std::vector<StockedPool> annexes_;
};

}  // namespace

Mempool::Mempool(const MempoolConfig& config) : Resource(config.label) {
  requireRuntime();
  freeClosed();
  auto made = std::make_shared<StockedPool>(createPool(config));
  pool_ = made->pool.get();
  stock_ = made->stock.get();
  if (stock_ && config.forTxRings) stock_->growFrom(std::make_unique<Annexes>(pool_, config));
  auto& pools = forever<Pools>();
  std::lock_guard lock(pools.mutex);
  pools.all[pool_] = std::move(made);
}

uint32_t Mempool::capacity() const { return capacityOf(pool_, stock_); }
uint32_t Mempool::available() const { return availableIn(pool_, stock_); }
bool Mempool::ranDry() const { return stock_ && stock_->ranDry(); }

void Mempool::release() noexcept {
  if (stock_) stock_->close();
  auto& pools = forever<Pools>();
  {
    std::lock_guard lock(pools.mutex);
    pools.all[pool_]->closed = true;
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
  for (const auto& entry : pools.all) rte_mempool_mem_iter(entry.first, add, &chunks);
  return chunks;
}

void Mempool::flushCaches() {
  auto& pools = forever<Pools>();
  std::lock_guard lock(pools.mutex);
  for (const auto& entry : pools.all) rte_mempool_cache_flush(nullptr, entry.first);
}

void Mempool::freeClosed(bool force) {
  std::vector<std::shared_ptr<StockedPool>> unused;
  {
    auto& pools = forever<Pools>();
    std::lock_guard lock(pools.mutex);
    for (auto entry = pools.all.begin(); entry != pools.all.end();) {
      const auto& [pool, made] = *entry;
      if (made->closed && (force || takeAll(pool, made->stock.get()))) {
        unused.push_back(made);
        entry = pools.all.erase(entry);
      } else {
        ++entry;
      }
    }
  }
  for (auto& pool : unused) retire(std::move(pool));
}

TxRingRoom::TxRingRoom(uint32_t mbufs) : mbufs_(mbufs) { txRingRoom += mbufs_; }
TxRingRoom::~TxRingRoom() { txRingRoom -= mbufs_; }

}  // namespace dpdk
