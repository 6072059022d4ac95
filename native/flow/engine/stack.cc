#include "flow/engine/stack.h"

#include <rte_ether.h>

#include <stdexcept>

namespace dpdk::flow {
namespace {

const HeaderKind kKinds[] = {
    {RTE_FLOW_ITEM_TYPE_ETH, HeaderKind::kLink, has::kEth, "662"},
    {RTE_FLOW_ITEM_TYPE_IPV4, HeaderKind::kNetwork, has::kIpv4, "1122211244"},
    {RTE_FLOW_ITEM_TYPE_UDP, HeaderKind::kTransport, has::kUdp, "2222"},
    {RTE_FLOW_ITEM_TYPE_TCP, HeaderKind::kTransport, has::kTcp, "224411222"},
    {RTE_FLOW_ITEM_TYPE_IPV6, HeaderKind::kNetwork, has::kIpv6, "4211gg"},
    {RTE_FLOW_ITEM_TYPE_VLAN, HeaderKind::kTag, has::kVlan, "22"},
    {RTE_FLOW_ITEM_TYPE_PPPOES, HeaderKind::kShim, has::kPppoes, "1122"},
    {RTE_FLOW_ITEM_TYPE_PPPOED, HeaderKind::kShim, has::kPppoed, "1122"},
    {RTE_FLOW_ITEM_TYPE_MPLS, HeaderKind::kShim, has::kMpls, "31", port::kMpls},
    {RTE_FLOW_ITEM_TYPE_SCTP, HeaderKind::kTransport, has::kSctp, "2244"},
    {RTE_FLOW_ITEM_TYPE_ICMP, HeaderKind::kTransport, has::kIcmp, "11222"},
    {RTE_FLOW_ITEM_TYPE_ICMP6, HeaderKind::kTransport, has::kIcmp6, "112"},
    {RTE_FLOW_ITEM_TYPE_ESP, HeaderKind::kTransport, has::kEsp, "44", port::kEsp},
    {RTE_FLOW_ITEM_TYPE_VXLAN, HeaderKind::kTunnel, has::kVxlan, "1331", port::kVxlan},
    {RTE_FLOW_ITEM_TYPE_GENEVE, HeaderKind::kTunnel, has::kGeneve, "2231", port::kGeneve},
    {RTE_FLOW_ITEM_TYPE_GTP, HeaderKind::kTunnel, has::kGtp, "1124", port::kGtpUser},
    {RTE_FLOW_ITEM_TYPE_GRE, HeaderKind::kTunnel, has::kGre, "22"},
    {RTE_FLOW_ITEM_TYPE_NVGRE, HeaderKind::kTunnel, has::kNvgre, "2231"},
};

void require(bool holds, const char* reason = "it cannot follow the items before it") {
  if (!holds) throw std::invalid_argument(reason);
}

constexpr uint64_t kOuterL4 =
    has::kUdp | has::kTcp | has::kSctp | has::kIcmp | has::kIcmp6 | has::kEsp;

}  // namespace

const HeaderKind* HeaderKind::of(rte_flow_item_type type) {
  for (const HeaderKind& kind : kKinds) {
    if (kind.type == type) return &kind;
  }
  return nullptr;
}

bool HeaderKind::followsEtherType(uint16_t etherType) const {
  const bool pastIp = layer > kNetwork;
  switch (etherType) {
    case RTE_ETHER_TYPE_IPV4:
      return pastIp || bit == has::kIpv4;
    case RTE_ETHER_TYPE_IPV6:
      return pastIp || bit == has::kIpv6;
    case RTE_ETHER_TYPE_MPLS:
    case RTE_ETHER_TYPE_MPLSM:
      return bit == has::kMpls;
    case RTE_ETHER_TYPE_PPPOE_SESSION:
      return bit == has::kPppoes;
    case RTE_ETHER_TYPE_PPPOE_DISCOVERY:
      return bit == has::kPppoed;
    default:
      return false;
  }
}

bool HeaderKind::followsProtocol(uint8_t protocol) const {
  switch (protocol) {
    case IPPROTO_UDP:
      return bit == has::kUdp || (udpPort && bit != has::kEsp);
    case IPPROTO_GRE:
      return bit & (has::kGre | has::kNvgre | has::kMpls);
    case IPPROTO_TCP:
      return bit == has::kTcp;
    case IPPROTO_SCTP:
      return bit == has::kSctp;
    case IPPROTO_ICMP:
      return bit == has::kIcmp;
    case IPPROTO_ICMPV6:
      return bit == has::kIcmp6;
    case IPPROTO_ESP:
      return bit == has::kEsp;
    case IPPROTO_IPIP:
      return bit == has::kIpv4;
    case IPPROTO_IPV6:
      return bit == has::kIpv6;
    default:
      return false;
  }
}

// The item that reaches or skips an IP header passes PPPoE or MPLS only after that item or `any`.
void Stack::requirePlainIp(bool inner) {
  const bool afterShim = last >= kPppoe && last < kTunnel;
  if (next_ <= (inner ? kInnerL3 : kL3Level) && !loose_ && !afterShim)
    required |= has::kPlainIp << (inner ? has::kInnerShift : 0);
}

// The outer header of that layer while the pattern has not passed it, and else the inner one.
Slot Stack::layer(Level outer, Slot slot, uint64_t bit) {
  const bool inner = next_ > outer;
  const int level = inner ? outer + kInnerL2 : outer;
  require(level >= next_);
  if (inner && next_ <= kTunnelLevel && !loose_) {
    require(outer == kL3Level && next_ == kL4Level);
    required |= has::kIpInIp;
  }
  require(!(outer == kL2 && last >= kMpls && last < kTunnel),
          "Ethernet over MPLS is not recognised");
  if (outer > kL2) requirePlainIp(inner);
  required |= bit << (inner ? has::kInnerShift : 0);
  next_ = level + 1;
  tags_ = 0;
  return Slot(slot + (inner ? kInner : 0));
}

Slot Stack::label() {
  require(labels_ < 3, "at most three labels are matched");
  if (labels_ == 0 && next_ <= kL3Level) {
    require(!(required & has::kPppoes));
    required |= has::kLinkMpls;
    next_ = kL3Level;
  } else if (labels_ == 0) {
    require(next_ <= kInnerL2 && !(required & ((kOuterL4 & ~has::kUdp) | has::kVxlan | has::kGtp)));
    required |= has::kTunnelMpls;
    next_ = kInnerL3;
  } else {
    require(last >= kMpls && last < kTunnel);
  }
  required |= has::kMpls << labels_;
  return Slot(kMpls + labels_++);
}

Slot Stack::tunnel(const HeaderKind& kind) {
  require(next_ <= kTunnelLevel, "only the outermost tunnel is matched");
  require(!(required & kOuterL4 & ~(kind.udpPort ? has::kUdp : 0)));
  requirePlainIp(false);
  required |= kind.type == RTE_FLOW_ITEM_TYPE_ESP ? has::kUdpEsp : kind.bit;
  next_ = kind.type == RTE_FLOW_ITEM_TYPE_ESP ? kPastAll : kInnerL2;
  return kTunnel;
}

Slot Stack::place(const HeaderKind& kind) {
  Slot slot = kEth;
  switch (kind.layer) {
    case HeaderKind::kLink:
      slot = layer(kL2, kEth, kind.bit);
      break;
    case HeaderKind::kTag: {
      if (next_ == kL2 || next_ == kInnerL2) layer(kL2, kEth, has::kEth);
      require((next_ == kL3Level || next_ == kInnerL3) && (last < kPppoe || last == kTunnel));
      require(tags_ < 2, "at most two VLAN tags are matched");
      const bool inner = next_ == kInnerL3;
      required |= has::kVlan << tags_ << (inner ? has::kInnerShift : 0);
      slot = Slot(kVlan + tags_++ + (inner ? kInner : 0));
      break;
    }
    case HeaderKind::kShim:
      if (kind.type == RTE_FLOW_ITEM_TYPE_MPLS) {
        slot = label();
        break;
      }
      require(next_ <= kL3Level && last < kPppoe);
      required |= kind.bit;
      next_ = kind.bit == has::kPppoed ? kPastAll : kL3Level;
      slot = kPppoe;
      break;
    case HeaderKind::kNetwork:
      slot = layer(kL3Level, kL3, kind.bit);
      break;
    case HeaderKind::kTransport:
      slot = kind.udpPort && last == kL4 && (required & has::kUdp) ? tunnel(kind)
                                                                   : layer(kL4Level, kL4, kind.bit);
      break;
    case HeaderKind::kTunnel:
      slot = tunnel(kind);
  }
  last = slot;
  loose_ = false;
  return slot;
}

void Stack::cover(uint32_t layers) {
  constexpr struct {
    uint64_t bit;
    Slot slot;
  } kLevels[] = {{has::kEth, kEth},
                 {has::kIp, kL3},
                 {has::kPayload, kL4},
                 {has::kTunnel, kTunnel},
                 {has::kEth << has::kInnerShift, Slot(kInner + kEth)},
                 {has::kIp << has::kInnerShift, Slot(kInner + kL3)},
                 {has::kPayload << has::kInnerShift, Slot(kInner + kL4)}};
  require(layers <= unsigned(kPastAll - next_), "it covers more layers than are matched");
  for (; layers > 0; layers--, next_++) {
    required |= kLevels[next_].bit;
    last = kLevels[next_].slot;
  }
  loose_ = true;
}

}  // namespace dpdk::flow
