#pragma once

#include <array>

#include "graph/node.h"
#include "packet/protocol.h"
#include "packet/segments.h"

namespace dpdk {

// Picks an edge by transport protocol, else by network protocol, else that of Protocol::kOther.
class SwitchNode final : public Node {
 public:
  static constexpr int kNoEdge = -1;
  using Edges = std::array<int, kProtocolCount>;

  explicit SwitchNode(const Edges& edges) : edges_(edges) {}

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    for (uint16_t i = 0; i < count; i++) {
      rte_mbuf* packet = packets[i];
      int edge = edgeFor(protocolsOf(dissect(packet)));
      if (edge == kNoEdge) {
        drop(packet, Drop::kUnmatched);
      } else {
        pass(edge, packet);
      }
    }
    return count;
  }

 private:
  int edgeFor(Protocols protocols) const {
    for (Protocol protocol : {protocols.transport, protocols.network}) {
      int edge = edges_[static_cast<unsigned>(protocol)];
      if (protocol != Protocol::kOther && edge != kNoEdge) return edge;
    }
    return edges_[static_cast<unsigned>(Protocol::kOther)];
  }

  const Edges edges_;
};

}  // namespace dpdk
