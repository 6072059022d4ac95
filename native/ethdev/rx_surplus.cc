#include "ethdev/rx_surplus.h"

namespace dpdk {

RxSurplus::RxSurplus(uint16_t port, uint16_t queues, std::atomic<uint64_t>& missed)
    : port_(port), missed_(missed), queues_(queues) {
  rxSurpluses[port_] = this;
}

RxSurplus::~RxSurplus() {
  rxSurpluses[port_] = nullptr;
  for (Queue& held : queues_) {
    rte_pktmbuf_free_bulk(held.packets + held.next, held.end - held.next);
    missed_ += held.end - held.next;
  }
}

uint16_t RxSurplus::receiveSome(uint16_t queue, rte_mbuf** packets, uint16_t max) noexcept {
  Queue& held = queues_[queue];
  uint16_t count = 0;
  for (bool more = true; count < max;) {
    if (held.next == held.end) {
      if (!more) break;
      held.next = 0;
      held.end = rte_eth_rx_burst(port_, queue, held.packets, kWholeBurst);
      more = held.end == kWholeBurst;
    }
    while (count < max && held.next < held.end) packets[count++] = held.packets[held.next++];
  }
  return count;
}

}  // namespace dpdk
