// Nodes that were registered with DPDK by other code: its own two that are safe in any graph, and
// those of the user's.
#pragma once

#include <rte_net.h>

#include "graph/node.h"

namespace dpdk {

// pkt_cls reads the packet type, which virtual drivers leave unset or stale.
class StockClassifyNode final : public Node {
 public:
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    for (uint16_t i = 0; i < count; i++) {
      rte_mbuf* packet = packets[i];
      packet->packet_type =
          rte_net_get_ptype(packet, nullptr, RTE_PTYPE_L2_MASK | RTE_PTYPE_L3_MASK);
    }
    return registeredProcess(packets, count);
  }
};

// pkt_drop keeps no count.
class StockDropNode final : public Node {
 public:
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    counters_.dropped[static_cast<unsigned>(Drop::kRequested)] += count;
    show(Fate::kDropped, static_cast<unsigned>(Drop::kRequested), packets, count);
    return registeredProcess(packets, count);
  }
};

// A node from the user's own C library, which nothing here can check.
class ForeignNode final : public Node {
 public:
  ForeignNode() { foreign_ = true; }
  uint16_t process(rte_mbuf**, uint16_t) noexcept override { return 0; }
};

}  // namespace dpdk
