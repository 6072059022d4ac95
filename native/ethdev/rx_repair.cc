#include "ethdev/rx_repair.h"

#include <rte_flow.h>
#include <rte_malloc.h>

#include "eal/runtime.h"
#include "packet/offloads.h"

namespace dpdk {
namespace {

uint16_t markPort(uint16_t port, uint16_t, rte_mbuf** packets, uint16_t count, uint16_t, void*) {
  // What flow rules and another port's driver left in an mbuf would not cross a wire.
  const auto timestamp = timestampField();
  const uint64_t local = RTE_MBUF_F_RX_FDIR | RTE_MBUF_F_RX_FDIR_ID | RTE_MBUF_DYNFLAG_RX_METADATA |
                         RTE_MBUF_F_RX_IP_CKSUM_MASK | RTE_MBUF_F_RX_L4_CKSUM_MASK | kMayStayWhole |
                         (timestamp ? uint64_t{1} << timestamp->bit : 0);
  for (uint16_t i = 0; i < count; i++) {
    packets[i]->port = port;
    packets[i]->ol_flags &= ~local;
  }
  return count;
}

uint16_t discardOverlong(uint16_t, uint16_t, rte_mbuf** packets, uint16_t count, uint16_t,
                         void* discarded) {
  uint16_t kept = 0;
  for (uint16_t i = 0; i < count; i++) {
    if (packets[i]->pkt_len <= UINT16_MAX) {
      packets[kept++] = packets[i];
    } else {
      rte_pktmbuf_free(packets[i]);
      ++*static_cast<std::atomic<uint64_t>*>(discarded);
    }
  }
  return kept;
}

}  // namespace

RxRepair::RxRepair(const Device& device, uint16_t queues, std::atomic<uint64_t>& discarded)
    : port_(device.id) {
  // A looped capture was checked as a whole.
  bool overlong = device.quirks.cutsOverlongFrames && device.loopedCaptures.empty();
  rte_rx_callback_fn repair = device.quirks.loopback ? markPort
                              : overlong             ? discardOverlong
                                                     : nullptr;
  for (uint16_t queue = 0; repair && queue < queues; queue++) {
    const auto* callback = rte_eth_add_rx_callback(port_, queue, repair, &discarded);
    if (!callback) {
      remove();
      throw Failure(ENOMEM, "rte_eth_add_rx_callback", text("cannot start ", device.label),
                    kMoreMemoryRemedy);
    }
    callbacks_.push_back(callback);
  }
}

RxRepair::~RxRepair() { remove(); }

void RxRepair::remove() {
  for (uint16_t queue = 0; queue < callbacks_.size(); queue++) {
    rte_eth_remove_rx_callback(port_, queue, callbacks_[queue]);
    rte_free(const_cast<rte_eth_rxtx_callback*>(callbacks_[queue]));
  }
}

}  // namespace dpdk
