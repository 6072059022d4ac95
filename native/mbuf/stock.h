// Where a pool keeps its free mbufs: a mempool driver that is DPDK's ring for as long as that has
// enough, and otherwise asks for more mbufs or notes that the pool ran dry.
#pragma once

#include <rte_mempool.h>

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace dpdk {

class Stock : public std::enable_shared_from_this<Stock> {
 public:
  // How a pool gets more mbufs than it was made with.
  struct Supplier {
    virtual ~Supplier() = default;
    // How many it should have at most, which may change.
    virtual uint32_t ceiling() const noexcept = 0;
    // Returns mbufs that are ready for use and outlast the stock's pool. Throws for want of memory.
    virtual std::vector<void*> make(uint32_t count) = 0;
  };

  // Makes a new stock the driver of an empty pool. Null when the EAL was told to use another
  // driver than the ring, or has room for no more drivers.
  static std::shared_ptr<Stock> install(rte_mempool* pool);
  // `wake` is called, on any thread, the first time that each pool runs dry. Null removes it.
  static void watch(std::function<void()> wake);

  // Ends the growth of any pool. Returns false, and leaves it alone, if it has grown already.
  static bool freeze(rte_mempool* pool);

  explicit Stock(rte_mempool* pool) : pool_(pool), capacity_(pool->size) {}

  // Before the pool is used.
  void growFrom(std::unique_ptr<Supplier> supplier) { supplier_ = std::move(supplier); }
  // Ends growth and reports, and waits for any that is under way.
  void close() noexcept;

  uint32_t capacity() const { return capacity_; }
  // Without the lcores' caches.
  uint32_t count() const { return rte_ring_count(ring()) + spareCount_; }
  // Not true of a pool that is at its ceiling, as only a queue that nobody reads can drain that.
  bool ranDry() const { return ranDry_; }

 private:
  static const char* driverName();
  static int put(rte_mempool* pool, void* const* mbufs, unsigned count);
  static int get(rte_mempool* pool, void** mbufs, unsigned count);

  rte_ring* ring() const { return static_cast<rte_ring*>(pool_->pool_data); }
  int putAside(void* const* mbufs, unsigned count) noexcept;
  int getSlowly(void** mbufs, unsigned count) noexcept;
  bool gather(void** mbufs, unsigned count);
  void keep(void* const* mbufs, size_t count);
  bool mayGrow() const;
  void order() noexcept;
  void grow();
  void noteDry(unsigned asked);

  rte_mempool* const pool_;
  std::unique_ptr<Supplier> supplier_;
  std::atomic<uint32_t> capacity_, spareCount_{0};
  std::atomic<bool> closed_{false}, frozen_{false}, ordered_{false}, ranDry_{false};
  // In cycles. Set when memory was lacking.
  std::atomic<uint64_t> retryAt_{0};

  std::mutex mutex_;
  std::condition_variable delivered_;
  bool overdue_ = false;
  // What the ring, which has the pool's first size, has no room for.
  std::vector<void*> spare_;
  std::mutex growing_;
};

}  // namespace dpdk
