#include "graph/nodes/route_node.h"

#include <algorithm>

#include "route/forwarding_checks.h"

namespace dpdk {
namespace {

uint8_t* frameOf(rte_mbuf* packet) { return rte_pktmbuf_mtod(packet, uint8_t*); }

bool isIpv4(const uint8_t* frame) {
  return load<uint16_t>(frame + eth::kType) == RTE_BE16(RTE_ETHER_TYPE_IPV4);
}

// Cuts a packet, chained or not, to `length` bytes.
void trimTo(rte_mbuf* packet, uint32_t length) {
  packet->pkt_len = length;
  packet->nb_segs = 1;
  rte_mbuf* last = packet;
  for (; length > last->data_len && last->next; last = last->next, packet->nb_segs++) {
    length -= last->data_len;
  }
  last->data_len = std::min<uint32_t>(length, last->data_len);
  rte_pktmbuf_free(std::exchange(last->next, nullptr));
}

// For a frame longer than the MTU allows, which may only be because of its padding.
template <Family family>
bool fitToMtu(rte_mbuf* packet, uint32_t mtu) {
  const uint8_t* ip = frameOf(packet) + eth::kSize;
  uint32_t length = family == kIpv4 ? loadBe16(ip + ipv4::kTotalLength)
                                    : loadBe16(ip + ipv6::kPayloadLength) + ipv6::kSize;
  if (length > mtu) return false;
  trimTo(packet, eth::kSize + length);
  return true;
}

}  // namespace

void RouteNode::lookup(Family family, void* keys, unsigned count) {
  if (count == 0) return;
  if (const Fib* fib = table_->live(family)) {
    fib->lookup(keys, hops_[family], count);
  } else {
    std::fill_n(hops_[family], count, kNoHop);
  }
}

// Rewrites the packet for its next hop, or drops it and returns false.
template <Family family>
__rte_always_inline bool RouteNode::forward(rte_mbuf* packet, Hop hop) {
  uint8_t* frame = frameOf(packet);
  uint8_t* ttl = frame + eth::kSize + (family == kIpv4 ? ipv4::kTtl : ipv6::kHopLimit);
  if (unlikely(hop == kNoHop || *ttl <= 1)) {
    drop(packet, hop == kNoHop ? Drop::kNoRoute : Drop::kTtlExpired);
    return false;
  }
  uint16_t port = portOf(hop);
  uint64_t egress = portEgress[port].load(std::memory_order_relaxed);
  uint32_t mtu = MacWord::from(egress).number;
  if (unlikely(packet->pkt_len > eth::kSize + mtu) && !fitToMtu<family>(packet, mtu)) {
    drop(packet, Drop::kTooBig);
    return false;
  }

  --*ttl;
  if constexpr (family == kIpv4) {
    // RFC 1624: the result is never 0xffff, just as if it were computed afresh.
    uint8_t* field = frame + eth::kSize + ipv4::kChecksum;
    uint32_t checksum = load<uint16_t>(field) + RTE_BE16(0x0100);
    store<uint16_t>(field, checksum + (checksum >= 0xffff));
  }
  // Each word spills two bytes past its address, which the next store puts right.
  store(frame + eth::kDst, hop);
  store(frame + eth::kSrc, egress);
  store<uint16_t>(frame + eth::kType,
                  family == kIpv4 ? RTE_BE16(RTE_ETHER_TYPE_IPV4) : RTE_BE16(RTE_ETHER_TYPE_IPV6));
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
    if (unlikely(!four) && unlikely(!isPlainIpv6(frame))) {
      if (Drop reason = checkForwardable(frame); reason != Drop::kNone) {
        drop(packet, reason);
        continue;
      }
      four = isIpv4(frame.data);
    }
    packets[ipv4Count + ipv6Count] = packet;
    const uint8_t* ip = frame.data + eth::kSize;
    if (four) {
      ipv4Keys_[ipv4Count++] = loadBe32(ip + ipv4::kDst);
    } else {
      std::memcpy(ipv6Keys_ + 16 * ipv6Count++, ip + ipv6::kDst, 16);
    }
  }

  lookup(kIpv4, ipv4Keys_, ipv4Count);
  lookup(kIpv6, ipv6Keys_, ipv6Count);

  const Hop* ipv4Hop = hops_[kIpv4];
  const Hop* ipv6Hop = hops_[kIpv6];
  for (unsigned i = 0; i < ipv4Count + ipv6Count; i++) {
    rte_mbuf* packet = packets[i];
    if (ipv6Count == 0 || isIpv4(frameOf(packet)) ? forward<kIpv4>(packet, *ipv4Hop++)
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

}  // namespace dpdk
