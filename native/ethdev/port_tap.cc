#include "ethdev/port_tap.h"

namespace dpdk {

void showReceived(const TapList& taps, uint16_t queue, rte_mbuf** packets,
                  unsigned count) noexcept {
  for (unsigned done = 0; done < count; done += PortTap::kBurst) {
    const unsigned size = std::min(PortTap::kBurst, count - done);
    rte_mbuf* notes[PortTap::kBurst];
    for (const auto& tap : taps) {
      tap->prepare(kRx, queue, packets + done, size, notes);
      tap->finish(notes, size, size);
    }
  }
}

uint16_t sendShowing(const TapList& taps, uint16_t port, uint16_t queue, rte_mbuf** packets,
                     uint16_t count) noexcept {
  const size_t tapCount = std::min<size_t>(taps.size(), PortTap::kMostOnAPort);
  unsigned done = 0;
  while (done < count) {
    const unsigned size = std::min(PortTap::kBurst, count - done);
    rte_mbuf* notes[PortTap::kMostOnAPort][PortTap::kBurst];
    for (size_t i = 0; i < tapCount; i++)
      taps[i]->prepare(kTx, queue, packets + done, size, notes[i]);
    const unsigned sent = rte_eth_tx_burst(port, queue, packets + done, size);
    for (size_t i = 0; i < tapCount; i++) taps[i]->finish(notes[i], sent, size);
    done += sent;
    if (sent < size) break;
  }
  return done;
}

}  // namespace dpdk
