#include "graph/nodes/route_node.h"

#include <algorithm>

#include "graph/node_kind.h"
#include "route/forwarding_checks.h"
#include "route/rewrite.h"

namespace dpdk {

// Rewrites the packet for its next hop, or drops it and returns false.
template <Family family>
__rte_always_inline bool RouteNode::forward(rte_mbuf* packet, Hop hop) {
  uint8_t* frame = frameOf(packet);
  if (unlikely(hop == kNoHop || ttlOf(frame, family) <= 1)) {
    drop(packet, hop == kNoHop ? Drop::kNoRoute : Drop::kTtlExpired);
    return false;
  }
  uint16_t port = portOf(hop);
  uint64_t egress = portEgress[port].load(std::memory_order_relaxed);
  uint32_t mtu = MacWord::from(egress).number;
  if (unlikely(packet->pkt_len > eth::kSize + mtu) && !fitToMtu(packet, family, mtu)) {
    drop(packet, Drop::kTooBig);
    return false;
  }

  lowerTtl(frame, family);
  writeLinkHeader(frame, family, hop, egress);
  packet->port = port;
  return true;
}

// Writes the forwarded packets to `out`, which may overlap the input, and returns their end.
rte_mbuf** RouteNode::routeBatch(rte_mbuf** packets, unsigned count, rte_mbuf** out) {
  unsigned ipv4Count = 0, ipv6Count = 0;
  for (unsigned i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    FrameView frame{frameOf(packet), packet->data_len, packet->pkt_len};
    bool four = isPlainIpv4(frame);
    if ((unlikely(!four) && unlikely(!isPlainIpv6(frame))) ||
        unlikely(packet->ol_flags & kStrippedTags)) {
      if (Drop reason = checkForwardable(packet); reason != Drop::kNone) {
        drop(packet, reason);
        continue;
      }
      four = familyOf(frame.data) == kIpv4;
    }
    packets[ipv4Count + ipv6Count] = packet;
    const uint8_t* ip = frame.data + eth::kSize;
    if (four) {
      ipv4Keys_[ipv4Count++] = loadBe32(ip + ipv4::kDst);
    } else {
      std::memcpy(ipv6Keys_ + 16 * ipv6Count++, ip + ipv6::kDst, 16);
    }
  }

  table_->lookup(kIpv4, ipv4Keys_, hops_[kIpv4], ipv4Count);
  table_->lookup(kIpv6, ipv6Keys_, hops_[kIpv6], ipv6Count);

  const Hop* ipv4Hop = hops_[kIpv4];
  const Hop* ipv6Hop = hops_[kIpv6];
  for (unsigned i = 0; i < ipv4Count + ipv6Count; i++) {
    rte_mbuf* packet = packets[i];
    if (ipv6Count == 0 || familyOf(frameOf(packet)) == kIpv4 ? forward<kIpv4>(packet, *ipv4Hop++)
                                                             : forward<kIpv6>(packet, *ipv6Hop++)) {
      *out++ = packet;
    }
  }
  return out;
}

uint16_t RouteNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  rte_mbuf** out = packets;
  for (unsigned done = 0; done < count; done += kBatch) {
    out = routeBatch(packets + done, std::min(kBatch, count - done), out);
  }
  passAll(0, out - packets);
  return count;
}

namespace {

struct RouteSettings {
  std::shared_ptr<RouteTable> table;
  CROSSES(table)
};

const NodeKind kind("route", [](RouteSettings given, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.make = [given](auto& placement) {
    return std::make_unique<RouteNode>(placement, given.table);
  };
});

}  // namespace
}  // namespace dpdk
