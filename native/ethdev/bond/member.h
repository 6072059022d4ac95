// A running port whose queues a bond has, and what the bonding driver gets of them.
#pragma once

#include <deque>
#include <mutex>

#include "ethdev/port.h"
#include "workarounds/bond_members.h"

namespace dpdk {

// Of the bond as a whole. LACP's own frames are left out.
struct alignas(RTE_CACHE_LINE_SIZE) BondQueueCounts {
  std::atomic<uint64_t> packets{0}, bytes{0};

  void add(uint64_t morePackets, uint64_t moreBytes) {
    packets.fetch_add(morePackets, std::memory_order_relaxed);
    bytes.fetch_add(moreBytes, std::memory_order_relaxed);
  }
};

struct BondCounts {
  std::vector<BondQueueCounts> queues[2];
  std::atomic<uint64_t> missed{0};
};

// The chore thread and a queue's user may both be inside the bonding driver, so each queue of a
// member has a lock. All that is public but the two bursts is for a holder of the bond's mutex.
class BondMember final : public workarounds::MemberQueues {
 public:
  // On this thread: the frames, other than LACP's, that members have given to the driver.
  static inline thread_local unsigned handedOver = 0;
  // Set while the thread runs the driver only to keep LACP going.
  static inline thread_local bool onlyForLacp = false;

  BondMember(const std::shared_ptr<Port>& port, const std::string& bond, bool lacp,
             BondCounts& counts);
  ~BondMember() override;

  Port& port() const { return *port_; }

  uint16_t receive(uint16_t queue, rte_mbuf** packets, uint16_t max) noexcept override;
  uint16_t send(uint16_t queue, rte_mbuf** packets, uint16_t count) noexcept override;

  // These three need a reader of lcoreGrace().
  // For a member that the driver does not read: drops what was there already at the call before,
  // so that a failover brings no stale frames.
  void ageReceived() noexcept;
  void dropReceived() noexcept;
  void reclaimIdle() noexcept;

  // Adds the errors and losses that its port has counted since the last call.
  void addFaults(rte_eth_stats& stats);

  rte_eth_link link{};

 private:
  struct alignas(RTE_CACHE_LINE_SIZE) RxQueue {
    std::mutex mutex;
    bool polled = false;
    // What came while nobody was reading the bond.
    std::deque<rte_mbuf*> waiting;
  };
  struct alignas(RTE_CACHE_LINE_SIZE) TxQueue {
    std::mutex mutex;
    uint32_t idleTurns = 0;  // one more than that, or 0 with nothing to reclaim
  };

  bool isLacp(const rte_mbuf* packet) const;
  uint16_t takeIn(uint16_t queue, rte_mbuf** lacp, uint16_t max) noexcept;
  void dropWaiting(RxQueue& queue) noexcept;

  const std::shared_ptr<Port> port_;
  const uint16_t id_;
  const bool lacp_;
  BondCounts& counts_;
  std::deque<QueueClaim> claims_;
  std::vector<RxQueue> rx_;
  std::vector<TxQueue> tx_;
  rte_eth_stats seen_{};
};

}  // namespace dpdk
