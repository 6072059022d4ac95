// The one way to and from a driver's queues, where packets can be copied. DPDK's Tx callback would
// also see those that the driver then refuses.
#pragma once

#include <rte_ethdev.h>

#include "eal/rcu_list.h"
#include "ethdev/port_gate.h"
#include "ethdev/rx_surplus.h"
#include "support/probes.h"

namespace dpdk {

// Its callers are online readers of lcoreGrace().
class PortTap {
 public:
  static constexpr unsigned kMostOnAPort = 4, kBurst = 64;

  virtual ~PortTap() = default;
  // Makes a note of each of up to kBurst packets, while they are still the caller's.
  virtual void prepare(Direction direction, uint16_t queue, rte_mbuf** packets, unsigned count,
                       rte_mbuf** notes) noexcept = 0;
  // The first `passed` of them did pass.
  virtual void finish(rte_mbuf** notes, unsigned passed, unsigned count) noexcept = 0;
};

// By port id, and never destroyed.
inline RcuList<PortTap>* const portTaps = new RcuList<PortTap>[RTE_MAX_ETHPORTS];

using TapList = RcuList<PortTap>::Items;
inline const TapList* tapsOf(uint16_t port) { return kProbes ? portTaps[port].live() : nullptr; }

void showReceived(const TapList& taps, uint16_t queue, rte_mbuf** packets, unsigned count) noexcept;
uint16_t sendShowing(const TapList& taps, uint16_t port, uint16_t queue, rte_mbuf** packets,
                     uint16_t count) noexcept;

// By port id, and set while it is stopped: whether its packets need finishReceived().
inline bool rxUnfinished[RTE_MAX_ETHPORTS];
void finishReceived(rte_mbuf** packets, unsigned count) noexcept;  // see packet/offloads.h

inline uint16_t driverReceive(uint16_t port, uint16_t queue, rte_mbuf** packets, uint16_t max) {
  const QueuePass pass(port, kRx, queue);
  if (unlikely(!pass)) return 0;
  RxSurplus* surplus = rxSurpluses[port];
  const uint16_t count =
      surplus ? surplus->receive(queue, packets, max) : rte_eth_rx_burst(port, queue, packets, max);
  if (rxUnfinished[port]) finishReceived(packets, count);
  if (const TapList* taps = tapsOf(port); unlikely(taps))
    showReceived(*taps, queue, packets, count);
  return count;
}

inline uint16_t driverSend(uint16_t port, uint16_t queue, rte_mbuf** packets, uint16_t count) {
  const QueuePass pass(port, kTx, queue);
  if (unlikely(!pass)) return 0;
  const TapList* taps = tapsOf(port);
  return unlikely(taps) ? sendShowing(*taps, port, queue, packets, count)
                        : rte_eth_tx_burst(port, queue, packets, count);
}

}  // namespace dpdk
