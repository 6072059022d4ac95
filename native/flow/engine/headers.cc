#include "flow/engine/headers.h"

#include <algorithm>

#include "flow/engine/integrity.h"
#include "mbuf/flow_fields.h"

namespace dpdk::flow {
namespace {

// The outer headers are at level 0, and those in a tunnel at level 1.
template <unsigned level>
void mark(Headers& out, Slot slot, uint64_t bits, const uint8_t* header) {
  out.at[slot + level * kInner] = header;
  out.present |= bits << level * has::kInnerShift;
}

template <unsigned level>
__rte_always_inline void markLink(Headers& out, const Dissection& d) {
  if (!d.link) return;
  mark<level>(out, kEth, has::kEth, d.link);
  for (unsigned tag = 0; tag < d.vlanTags; tag++)
    mark<level>(out, Slot(kVlan + tag), has::kVlan << tag,
                d.link + eth::kSize + tag * RTE_VLAN_HLEN);
}

__rte_always_inline uint64_t transportBit(const Dissection& d) {
  auto ifWhole = [&](uint64_t bit, unsigned size) { return d.hasUpper(size) ? bit : 0; };
  switch (d.protocol) {
    case IPPROTO_UDP:
      return ifWhole(has::kUdp, udp::kSize);
    case IPPROTO_TCP:
      return ifWhole(has::kTcp, tcp::kSize);
    case IPPROTO_SCTP:
      return ifWhole(has::kSctp, 12);
    case IPPROTO_ESP:
      return ifWhole(has::kEsp, 8);
    case IPPROTO_ICMP:
      return d.version == 4 ? ifWhole(has::kIcmp, 8) : 0;
    case IPPROTO_ICMPV6:
      return d.version == 6 ? ifWhole(has::kIcmp6, 4) : 0;
    default:
      return 0;
  }
}

template <unsigned level>
__rte_always_inline void markIp(Headers& out, const Dissection& d, uint64_t bits) {
  if (!d.version) return;
  bits |= has::kIp | (d.version == 4 ? has::kIpv4 : has::kIpv6);
  if (d.fragmented) bits |= has::kFragment;
  if (d.cut && d.version == 6) bits |= has::kCutExtension;
  mark<level>(out, kL3, bits, d.network);
  mark<level>(out, kL4, d.hasUpper(0) ? has::kPayload | transportBit(d) : 0, d.upper);
  out.protocol[level] = d.protocol;
  out.extras.ipv6Extensions[level] = d.extensions;
}

// `place` is the bit for where labels lie.
void markTunnel(Headers& out, const Tunnel& tunnel, const uint8_t* end, uint64_t place) {
  auto markAsTunnel = [&](uint64_t bits) {
    mark<0>(out, kTunnel, has::kTunnel | bits, tunnel.header);
    out.tunnelEnd = tunnel.inner;
  };
  switch (tunnel.kind) {
    case Tunnel::kNone:
      return;
    case Tunnel::kPppoeDiscovery:
      return mark<0>(out, kPppoe, has::kPppoed, tunnel.header);
    case Tunnel::kPppoeSession:
      return mark<0>(out, kPppoe, has::kPppoes, tunnel.header);
    case Tunnel::kMpls:
      for (unsigned n = 0; n < 3 && tunnel.header + n * kMplsLabelSize < tunnel.inner; n++)
        mark<0>(out, Slot(kMpls + n), has::kMpls << n | place, tunnel.header + n * kMplsLabelSize);
      return;
    case Tunnel::kIpInIp:
      return markAsTunnel(has::kIpInIp);
    case Tunnel::kGre: {
      const bool isNvgre = tunnel.inner <= end && loadBe32(tunnel.header) == kNvgreStart;
      return markAsTunnel(has::kGre | (isNvgre ? has::kNvgre : 0));
    }
    case Tunnel::kVxlan:
      return markAsTunnel(has::kVxlan);
    case Tunnel::kGeneve:
      return markAsTunnel(has::kGeneve);
    case Tunnel::kGtp:
      return markAsTunnel(has::kGtp);
    case Tunnel::kUdpMpls:
      return markAsTunnel(0);
    case Tunnel::kUdpEsp:
      return markAsTunnel(has::kUdpEsp);
  }
}

// Marks the tunnel at which `d` ends, if any, and dissects what it carries.
__rte_always_inline Dissection enter(Headers& out, const Dissection& d, uint64_t place = 0) {
  const Tunnel tunnel = tunnelOf(d);
  markTunnel(out, tunnel, d.end, place);
  if (!tunnel.type) return {};
  return dissect(tunnel.inner, d.end - tunnel.inner, tunnel.type, kFlowDialect);
}

// There is one set of slots for labels, so those in a tunnel count only if none came before it.
__rte_always_inline void markInner(Headers& out, const Dissection& outer) {
  if (!outer.version) return;
  const Dissection d = enter(out, outer);
  markLink<1>(out, d);
  if (d.link || !isMpls(d.type)) return markIp<1>(out, d, has::kPlainIp);
  if (!(out.present & has::kLinkMpls)) markIp<1>(out, enter(out, d, has::kTunnelMpls), 0);
}

}  // namespace

void Headers::findAll(const uint8_t* frame, unsigned size, bool tunnels) {
  present = 0;
  Dissection d = dissect(frame, size, kEthernet, kFlowDialect);
  markLink<0>(*this, d);
  if (likely(d.version)) {
    markIp<0>(*this, d, has::kPlainIp);
  } else {
    // To rte_flow, the IP header behind PPPoE or MPLS is still the outer one.
    d = enter(*this, d, has::kLinkMpls);
    markIp<0>(*this, d, 0);
  }
  if (tunnels) markInner(*this, d);
}

void Headers::addExtras(rte_mbuf* packet, uint64_t needs) {
  at[kExtras] = reinterpret_cast<const uint8_t*>(&extras);
  present |= has::kExtras;
  for (unsigned level = 0; level < 2; level++) {
    const uint64_t bits = present >> level * has::kInnerShift;
    const uint8_t* const* own = at + level * kInner;
    if (bits & has::kEth) extras.hasVlan[level] = isVlan(loadBe16(own[kEth] + eth::kType));
    for (unsigned tag = 0; tag < 2 && (bits & has::kVlan << tag); tag++) {
      extras.hasMoreVlan[level][tag] = isVlan(loadBe16(own[kVlan + tag] + 2));
    }
    if (needs & has::kIntegrity) extras.integrity[level] = checkIntegrity(packet, *this, level);
  }
  present |= needs & has::kIntegrity;
  std::optional<uint32_t> mark = markOf(packet);
  if (mark) present |= has::kMark;
  extras.mark = mark.value_or(0);
  extras.meta = metaOf(packet).value_or(0);
}

const uint8_t* Headers::end(Slot slot) const {
  const uint8_t* header = at[slot];
  if (slot == kPppoe) return header + 6;
  if (slot >= kMpls && slot < kTunnel) return header + 4;
  if (slot == kTunnel) return tunnelEnd;
  const uint64_t bits = present >> (slot >= kInner ? has::kInnerShift : 0);
  switch (slot % kInner) {
    case kEth:
      return header + eth::kSize;
    case kL3:
      return at[slot + 1];
    case kL4:
      if (bits & has::kTcp)
        return header + std::max<unsigned>(tcp::kSize, (header[tcp::kDataOffset] >> 4) * 4);
      if (bits & (has::kUdp | has::kIcmp | has::kEsp)) return header + 8;
      return header + (bits & has::kSctp ? 12 : bits & has::kIcmp6 ? 4 : 0);
    default:
      return header + RTE_VLAN_HLEN;
  }
}

}  // namespace dpdk::flow
