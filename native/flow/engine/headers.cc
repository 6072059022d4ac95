#include "flow/engine/headers.h"

#include <rte_ether.h>

#include <algorithm>

#include "flow/engine/integrity.h"
#include "mbuf/flow_fields.h"

namespace dpdk::flow {
namespace {

constexpr uint16_t kBridged = RTE_ETHER_TYPE_TEB;
constexpr unsigned kLongestMplsStack = 16;

bool isVlan(uint16_t type) { return type == RTE_ETHER_TYPE_VLAN || type == RTE_ETHER_TYPE_QINQ; }

unsigned greSize(const uint8_t* gre) { return 4 + 4 * __builtin_popcount(gre[0] & 0xb0); }

// Each step checks that its header lies before `end_`.
class Walker {
 public:
  Walker(Headers& headers, const uint8_t* frame, unsigned size, bool tunnels)
      : out_(headers), at_(frame), end_(frame + size), tunnels_(tunnels) {}

  void link() {
    if (!mark(kEth, has::kEth, eth::kSize)) return;
    uint16_t type = loadBe16(at_ + eth::kType);
    at_ += eth::kSize;
    for (unsigned tag = 0; tag < 2 && isVlan(type); tag++, at_ += RTE_VLAN_HLEN) {
      if (!mark(Slot(kVlan + tag), has::kVlan << tag, RTE_VLAN_HLEN)) return;
      type = loadBe16(at_ + 2);
    }
    if (!inner_ && type == RTE_ETHER_TYPE_MPLS) return mpls(has::kLinkMpls);
    if (!inner_ && type == RTE_ETHER_TYPE_MPLSM) return mpls(has::kLinkMpls);
    if (!inner_ && type == RTE_ETHER_TYPE_PPPOE_DISCOVERY) markOnce(kPppoe, has::kPppoed, 6);
    if (!inner_ && type == RTE_ETHER_TYPE_PPPOE_SESSION) return pppoe();
    network(type, has::kPlainIp);
  }

 private:
  bool fits(size_t size) const { return size <= size_t(end_ - at_); }
  bool skip(size_t size) {
    if (!fits(size)) return false;
    at_ += size;
    return true;
  }
  void add(uint64_t bits) { out_.present |= bits << (inner_ ? has::kInnerShift : 0); }
  bool mark(Slot slot, uint64_t bits, size_t size) {
    if (!fits(size)) return false;
    out_.at[slot + (inner_ ? kInner : 0)] = at_;
    add(bits);
    return true;
  }
  bool markOnce(Slot slot, uint64_t bits, size_t size) {
    if (!fits(size)) return false;
    out_.at[slot] = at_;
    out_.present |= bits;
    return true;
  }

  void pppoe() {
    if (!markOnce(kPppoe, has::kPppoes, 6) || !skip(8)) return;
    const uint16_t protocol = loadBe16(at_ - 2);
    network(protocol == 0x21 ? RTE_ETHER_TYPE_IPV4 : protocol == 0x57 ? RTE_ETHER_TYPE_IPV6 : 0, 0);
  }

  void mpls(uint64_t where) {
    if (out_.present & has::kLinkMpls) return;
    for (unsigned depth = 0; depth < kLongestMplsStack; depth++) {
      if (depth < 3) markOnce(Slot(kMpls + depth), has::kMpls << depth | where, 4);
      if (!skip(4)) return;
      if (at_[-2] & 1) return anyIp(0);
    }
  }

  void anyIp(uint64_t bits) {
    if (fits(1)) network(*at_ >> 4 == 4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6, bits);
  }

  void network(uint16_t type, uint64_t bits) {
    if (type == RTE_ETHER_TYPE_IPV4) ipv4(bits | has::kIp | has::kIpv4);
    if (type == RTE_ETHER_TYPE_IPV6) ipv6(bits | has::kIp | has::kIpv6);
  }

  void ipv4(uint64_t bits) {
    if (!fits(ipv4::kSize) || *at_ >> 4 != 4) return;
    const uint8_t* ip = at_;
    const unsigned size = (*ip & 15) * 4, fragment = loadBe16(ip + ipv4::kFragment);
    if (size < ipv4::kSize) return;
    mark(kL3, bits, ipv4::kSize);
    if (fragment & 0x3fff) add(has::kFragment);
    if (!skip(size)) {
      out_.protocol[inner_] = ip[ipv4::kProtocol];
      out_.at[kL4 + (inner_ ? kInner : 0)] = ip + size;
      return;
    }
    end_ = ip + std::clamp<size_t>(loadBe16(ip + ipv4::kTotalLength), size, end_ - ip);
    transport(ip[ipv4::kProtocol], !(fragment & 0x1fff), IPPROTO_ICMP);
  }

  void ipv6(uint64_t bits) {
    if (!fits(ipv6::kSize) || *at_ >> 4 != 6) return;
    mark(kL3, bits, ipv6::kSize);
    uint8_t next = at_[ipv6::kNextHeader];
    end_ = at_ + std::min<size_t>(ipv6::kSize + loadBe16(at_ + ipv6::kPayloadLength), end_ - at_);
    at_ += ipv6::kSize;
    uint32_t& seen = out_.extras.ipv6Extensions[inner_] = 0;
    bool first = true;
    for (uint32_t bit; first && (bit = extensionBit(next));) {
      seen |= bit;
      if (next == IPPROTO_ESP) break;
      const uint8_t* header = at_;
      if (!fits(8) || !skip(next == IPPROTO_FRAGMENT ? 8
                            : next == IPPROTO_AH     ? (header[1] + 2) * 4
                                                     : (header[1] + 1) * 8)) {
        add(has::kCutExtension);
        return transport(next, false, 0);
      }
      if (next == IPPROTO_FRAGMENT && (loadBe16(header + 2) & 0xfff9)) {
        add(has::kFragment);
        first = loadBe16(header + 2) >> 3 == 0;
      }
      next = header[0];
    }
    transport(next, first, IPPROTO_ICMPV6);
  }

  void transport(uint8_t protocol, bool hasHeader, uint8_t icmp) {
    out_.protocol[inner_] = protocol;
    out_.at[kL4 + (inner_ ? kInner : 0)] = at_;
    if (!hasHeader) return;
    add(has::kPayload);
    if (protocol == IPPROTO_TCP) mark(kL4, has::kTcp, tcp::kSize);
    if (protocol == IPPROTO_SCTP) mark(kL4, has::kSctp, 12);
    if (protocol == IPPROTO_ESP) mark(kL4, has::kEsp, 8);
    if (protocol == icmp)
      icmp == IPPROTO_ICMP ? mark(kL4, has::kIcmp, 8) : mark(kL4, has::kIcmp6, 4);
    const bool isUdp = protocol == IPPROTO_UDP && mark(kL4, has::kUdp, udp::kSize);
    if (inner_ || !tunnels_) return;
    inner_ = true;
    if (isUdp) return overUdp();
    if (protocol == IPPROTO_GRE) return gre();
    if (protocol != IPPROTO_IPIP && protocol != IPPROTO_IPV6) return;
    markOnce(kTunnel, has::kTunnel | has::kIpInIp, 0);
    network(protocol == IPPROTO_IPIP ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6, has::kPlainIp);
  }

  void carried(uint16_t type) {
    if (type == kBridged) return link();
    if (type == RTE_ETHER_TYPE_MPLS || type == RTE_ETHER_TYPE_MPLSM) return mpls(has::kTunnelMpls);
    network(type, has::kPlainIp);
  }

  void gre() {
    const uint8_t* header = at_;
    if (!markOnce(kTunnel, has::kTunnel | has::kGre, 4) || !skip(greSize(header))) return;
    if (loadBe32(header) == (0x20000000u | kBridged)) out_.present |= has::kNvgre;
    // The routing bit, and any version but 0, mean another layout.
    if ((loadBe16(header) & 0x4007) == 0) carried(loadBe16(header + 2));
  }

  void overUdp() {
    const uint16_t destination = loadBe16(at_ + 2);
    const uint8_t* header = at_ += udp::kSize;
    auto enter = [&](uint64_t bit) { return markOnce(kTunnel, has::kTunnel | bit, 8) && skip(8); };
    switch (destination) {
      case port::kVxlan:
        if (enter(has::kVxlan)) link();
        return;
      case port::kGeneve:
        if (enter(has::kGeneve) && skip((header[0] & 0x3f) * 4)) carried(loadBe16(header + 2));
        return;
      case port::kGtpUser:
      case port::kGtpControl:
        if (!enter(has::kGtp)) return;
        out_.gtpSize = skipGtpOptions(header[0]) ? at_ - header : 0;
        if (out_.gtpSize && destination == port::kGtpUser && header[1] == 0xff)
          anyIp(has::kPlainIp);
        return;
      case port::kMpls:
        if (markOnce(kTunnel, has::kTunnel, 4)) mpls(has::kTunnelMpls);
        return;
      case port::kEsp:
        // Zeros in place of the SPI mark an IKE message.
        if (fits(8) && load<uint32_t>(header) != 0) enter(has::kUdpEsp);
    }
  }

  bool skipGtpOptions(uint8_t flags) {
    // Only in version 1 do the low flags announce more fields.
    if (flags >> 5 != 1 || !(flags & 7)) return true;
    if (!skip(4)) return false;
    while ((flags & 4) && at_[-1] != 0) {
      if (!fits(1) || *at_ == 0 || !skip(*at_ * 4)) return false;
    }
    return true;
  }

  Headers& out_;
  const uint8_t *at_, *end_;
  const bool tunnels_;
  bool inner_ = false;
};

}  // namespace

uint32_t extensionBit(uint8_t type) {
  constexpr uint8_t kInOrder[] = {IPPROTO_HOPOPTS, IPPROTO_ROUTING, IPPROTO_FRAGMENT,
                                  IPPROTO_AH,      IPPROTO_ESP,     IPPROTO_DSTOPTS,
                                  IPPROTO_MH,      139 /* HIP */,   140 /* Shim6 */};
  const auto* found = std::find(std::begin(kInOrder), std::end(kInOrder), type);
  return found == std::end(kInOrder) ? 0 : 1 << (found - kInOrder);
}

void Headers::findAll(const uint8_t* frame, unsigned size, bool tunnels) {
  present = 0;
  Walker(*this, frame, size, tunnels).link();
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
  if (slot == kTunnel) {
    if (present & has::kGre) return header + greSize(header);
    if (present & has::kGeneve) return header + 8 + (header[0] & 0x3f) * 4;
    if (present & has::kGtp) return gtpSize ? header + gtpSize : nullptr;
    return present & (has::kVxlan | has::kUdpEsp) ? header + 8 : header;
  }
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
