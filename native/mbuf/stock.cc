#include "mbuf/stock.h"

#include <rte_cycles.h>
#include <rte_errno.h>
#include <rte_mbuf_pool_ops.h>
#include <rte_string_fns.h>

#include <algorithm>
#include <cstring>

#include "eal/chores.h"
#include "support/forever.h"

namespace dpdk {
namespace {

// With fewer left, more are made before anybody has to wait for them.
constexpr unsigned kLow = 256;
constexpr uint32_t kSmallestStep = 1024;
// New hugepages are announced to drivers, which may need a lock that the waiting lcore holds.
constexpr std::chrono::milliseconds kLongestWait{200};

struct Watcher {
  std::mutex mutex;
  std::function<void()> wake;
};

Stock& stockOf(const rte_mempool* pool) { return *static_cast<Stock*>(pool->pool_config); }

int makeRing(rte_mempool* pool) {
  const std::string name = std::string(pool->name) + "_free";
  pool->pool_data =
      rte_ring_create(name.c_str(), rte_align32pow2(pool->size + 1), pool->socket_id, 0);
  return pool->pool_data ? 0 : -rte_errno;
}

}  // namespace

const char* Stock::driverName() {
  static const char* const name = [] {
    rte_mempool_ops ops{};
    rte_strlcpy(ops.name, "node_dpdk", sizeof ops.name);
    ops.alloc = makeRing;
    ops.free = [](rte_mempool* pool) { rte_ring_free(static_cast<rte_ring*>(pool->pool_data)); };
    ops.enqueue = put;
    ops.dequeue = get;
    ops.get_count = [](const rte_mempool* pool) { return stockOf(pool).count(); };
    return rte_mempool_register_ops(&ops) >= 0 ? "node_dpdk" : nullptr;
  }();
  return name;
}

std::shared_ptr<Stock> Stock::install(rte_mempool* pool) {
  if (std::strcmp(rte_mbuf_best_mempool_ops(), "ring_mp_mc") != 0 || !driverName()) return nullptr;
  auto stock = std::make_shared<Stock>(pool);
  return rte_mempool_set_ops_byname(pool, driverName(), stock.get()) == 0 ? stock : nullptr;
}

bool Stock::freeze(rte_mempool* pool) {
  if (!pool->pool_config) return true;
  Stock& stock = stockOf(pool);
  std::lock_guard growing(stock.growing_);
  return stock.frozen_ = stock.capacity_ == pool->size;
}

void Stock::watch(std::function<void()> wake) {
  auto& watcher = forever<Watcher>();
  std::lock_guard lock(watcher.mutex);
  watcher.wake = std::move(wake);
}

int Stock::put(rte_mempool* pool, void* const* mbufs, unsigned count) {
  if (rte_ring_mp_enqueue_bulk(static_cast<rte_ring*>(pool->pool_data), mbufs, count, nullptr))
    return 0;
  return stockOf(pool).putAside(mbufs, count);
}

int Stock::get(rte_mempool* pool, void** mbufs, unsigned count) {
  unsigned left;
  if (!rte_ring_mc_dequeue_bulk(static_cast<rte_ring*>(pool->pool_data), mbufs, count, &left))
    return stockOf(pool).getSlowly(mbufs, count);
  if (unlikely(left < kLow) && stockOf(pool).spareCount_ == 0) stockOf(pool).order();
  return 0;
}

// Room for every mbuf was reserved as the pool grew.
void Stock::keep(void* const* mbufs, size_t count) {
  count = std::min(count, spare_.capacity() - spare_.size());
  spare_.insert(spare_.end(), mbufs, mbufs + count);
  spareCount_ = spare_.size();
}

int Stock::putAside(void* const* mbufs, unsigned count) noexcept {
  std::lock_guard lock(mutex_);
  keep(mbufs, count);
  return 0;
}

bool Stock::gather(void** mbufs, unsigned count) {
  const unsigned fromSpare = std::min<size_t>(count, spare_.size()), rest = count - fromSpare;
  if (rest > 0 && !rte_ring_mc_dequeue_bulk(ring(), mbufs + fromSpare, rest, nullptr)) return false;
  std::copy(spare_.end() - fromSpare, spare_.end(), mbufs);
  spare_.resize(spare_.size() - fromSpare);
  const size_t stay = spare_.size() - std::min<size_t>(spare_.size(), rte_ring_free_count(ring()));
  if (rte_ring_mp_enqueue_bulk(ring(), spare_.data() + stay, spare_.size() - stay, nullptr))
    spare_.resize(stay);
  spareCount_ = spare_.size();
  return true;
}

int Stock::getSlowly(void** mbufs, unsigned count) noexcept {
  if (mayGrow() || spareCount_ > 0 || ordered_) {
    std::unique_lock lock(mutex_);
    for (;;) {
      if (gather(mbufs, count)) return 0;
      if (overdue_ || !mayGrow() || onChoreThread()) break;
      order();
      overdue_ = !delivered_.wait_for(lock, kLongestWait, [this] { return !ordered_; });
    }
  }
  noteDry(count);
  return -ENOBUFS;
}

bool Stock::mayGrow() const {
  return supplier_ && !closed_ && !frozen_ && capacity_ < supplier_->ceiling() &&
         rte_rdtsc() >= retryAt_;
}

void Stock::order() noexcept {
  if (ordered_ || !mayGrow() || ordered_.exchange(true)) return;
  try {
    postChore({}, [self = shared_from_this()] { self->grow(); });
  } catch (const std::exception&) {
    retryAt_ = rte_rdtsc() + rte_get_tsc_hz();
    ordered_ = false;
  }
}

void Stock::grow() {
  std::lock_guard growing(growing_);
  const uint32_t have = capacity_, ceiling = supplier_->ceiling();
  try {
    if (!closed_ && !frozen_ && have < ceiling) {
      const uint32_t step = std::min(std::max(kSmallestStep, have / 4), ceiling - have);
      std::unique_lock lock(mutex_);
      spare_.reserve(have + step);
      lock.unlock();
      const std::vector<void*> more = supplier_->make(step);
      lock.lock();
      capacity_ += more.size();
      keep(more.data(), more.size());
      retryAt_ = 0;
    }
  } catch (const std::exception&) {
    retryAt_ = rte_rdtsc() + rte_get_tsc_hz();
  }
  std::lock_guard lock(mutex_);
  ordered_ = overdue_ = false;
  delivered_.notify_all();
}

void Stock::noteDry(unsigned asked) {
  if (ranDry_ || closed_ || (supplier_ && !frozen_ && retryAt_ == 0)) return;
  // An lcore first asks for enough to fill its cache too, and then for what it needs.
  const unsigned needed = asked > pool_->cache_size ? asked - pool_->cache_size : asked;
  if (count() >= needed || ranDry_.exchange(true)) return;
  auto& watcher = forever<Watcher>();
  std::lock_guard lock(watcher.mutex);
  if (watcher.wake) watcher.wake();
}

void Stock::close() noexcept {
  closed_ = true;
  std::lock_guard growing(growing_);
}

}  // namespace dpdk
