#pragma once

#include <string_view>

#include "mbuf/mempool.h"
#include "ring/ring.h"

namespace dpdk {

// A ring of mbufs, which it owns while they wait.
class PacketRing final : public RingBase {
 public:
  static constexpr size_t kMaxFrame = 65535;

  PacketRing(std::string label, const RingShape& shape);
  ~PacketRing() override;

  // For lcores, which have all stopped before the ring ends. What does not fit is counted, and is
  // the caller's to free.
  unsigned enqueue(rte_mbuf** packets, unsigned count) {
    unsigned taken =
        rte_ring_enqueue_burst(ring_, reinterpret_cast<void**>(packets), count, nullptr);
    if (taken < count) dropped_.fetch_add(count - taken, std::memory_order_relaxed);
    if (taken > 0) announce();
    return taken;
  }
  unsigned dequeue(rte_mbuf** packets, unsigned count) {
    return rte_ring_dequeue_burst(ring_, reinterpret_cast<void**>(packets), count, nullptr);
  }
  uint64_t dropped() const { return dropped_.load(std::memory_order_relaxed); }

  // By copy, for any thread. Returns how many frames, from the first on, the ring took.
  size_t send(const std::vector<std::string_view>& frames);
  std::vector<std::vector<uint8_t>> receive(unsigned max);

 private:
  void release() noexcept override;
  void empty() noexcept;

  alignas(RTE_CACHE_LINE_SIZE) std::atomic<uint64_t> dropped_{0};
  // Keeps the end of the session, which frees the pools, from coming in the middle of a copy.
  std::mutex copying_;
  std::shared_ptr<Mempool> pool_;
};

}  // namespace dpdk
