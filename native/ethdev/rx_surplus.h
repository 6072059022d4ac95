#pragma once

#include <rte_ethdev.h>

#include <atomic>
#include <vector>

namespace dpdk {

// For a driver that needs whole bursts. It is always asked for one, and what the caller has no room
// for waits here. No queue may be polled as this comes or goes.
class RxSurplus {
 public:
  static constexpr uint16_t kWholeBurst = 32;

  // What still waits at the end is freed and added to `missed`.
  RxSurplus(uint16_t port, uint16_t queues, std::atomic<uint64_t>& missed);
  ~RxSurplus();
  RxSurplus(const RxSurplus&) = delete;

  uint16_t receive(uint16_t queue, rte_mbuf** packets, uint16_t max) noexcept {
    Queue& held = queues_[queue];
    return likely(max >= kWholeBurst && held.next == held.end)
               ? rte_eth_rx_burst(port_, queue, packets, max)
               : receiveSome(queue, packets, max);
  }

 private:
  struct alignas(RTE_CACHE_LINE_SIZE) Queue {
    uint16_t next = 0, end = 0;
    rte_mbuf* packets[kWholeBurst];
  };

  uint16_t receiveSome(uint16_t queue, rte_mbuf** packets, uint16_t max) noexcept;

  const uint16_t port_;
  std::atomic<uint64_t>& missed_;
  std::vector<Queue> queues_;
};

// By port id. Null for a driver that gives any number of packets.
inline RxSurplus* rxSurpluses[RTE_MAX_ETHPORTS];

}  // namespace dpdk
