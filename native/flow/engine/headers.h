// The headers of a packet, as slots and bits that rules can name.
#pragma once

#include <rte_mbuf.h>

#include "packet/tunnel.h"

namespace dpdk::flow {

// The first five come again, from kInner on, for what a tunnel carries.
enum Slot : uint8_t {
  kEth,
  kVlan,
  kSecondVlan,
  kL3,
  kL4,
  kInner,
  kPppoe = 2 * kInner,
  kMpls,  // and the next two
  kTunnel = kMpls + 3,
  kExtras,
  kSlotCount
};

// What a packet has. A header counts only if its fixed part lies whole in the first mbuf, where
// it can be matched and changed in place. A NIC's parser, too, sees only the start of a packet.
namespace has {
// These come again, shifted by kInnerShift.
constexpr uint64_t kEth = 1, kVlan = 2, kSecondVlan = 4, kIp = 8, kIpv4 = 0x10, kIpv6 = 0x20;
constexpr uint64_t kPayload = 0x40;  // of an IP packet that is no later fragment
constexpr uint64_t kUdp = 0x80, kTcp = 0x100, kSctp = 0x200, kIcmp = 0x400, kIcmp6 = 0x800,
                   kEsp = 0x1000;
constexpr uint64_t kFragment = 0x2000;
constexpr uint64_t kPlainIp = 0x4000;  // with no PPPoE or MPLS before it
constexpr uint64_t kCutExtension = 0x8000;
constexpr unsigned kInnerShift = 16;

constexpr uint64_t bit(unsigned number) { return uint64_t{1} << (32 + number); }
constexpr uint64_t kPppoes = bit(0), kPppoed = bit(1), kMpls = bit(2);  // and the next two
constexpr uint64_t kLinkMpls = bit(5), kTunnelMpls = bit(6), kTunnel = bit(7), kIpInIp = bit(8);
constexpr uint64_t kVxlan = bit(9), kGeneve = bit(10), kGre = bit(11), kNvgre = bit(12),
                   kGtp = bit(13);
constexpr uint64_t kUdpEsp = bit(14), kMark = bit(15);
// That these parts of Extras have been worked out.
constexpr uint64_t kExtras = bit(16), kIntegrity = bit(17);

constexpr uint64_t kNeedTunnels = uint64_t{0xffff} << kInnerShift | kTunnelMpls | kTunnel |
                                  kIpInIp | kVxlan | kGeneve | kGre | kNvgre | kGtp | kUdpEsp |
                                  kIntegrity;
}  // namespace has

constexpr unsigned kTagCount = 8;

// What items match that is in no header. The pairs are outer and inner.
struct Extras {
  uint32_t ipv6Extensions[2];  // as the flags of rte_flow_item_ipv6
  uint32_t hasVlan[2], hasMoreVlan[2][2];
  uint32_t integrity[2];  // as rte_flow_item_integrity's value
  uint32_t mark, meta;
  uint32_t tags[kTagCount];
};

struct Headers {
  uint64_t present;
  const uint8_t* at[kSlotCount];  // valid where `present` says so
  uint8_t protocol[2];            // after an IP header and its extensions
  const uint8_t* tunnelEnd;       // as Tunnel::inner
  Extras extras;

  // Looks into tunnels only if `needs` has one of kNeedTunnels.
  void find(const rte_mbuf* packet, uint64_t needs) {
    const auto* frame = rte_pktmbuf_mtod(packet, const uint8_t*);
    if (unlikely((needs & has::kNeedTunnels) || !findPlain(frame, packet->data_len))) {
      findAll(frame, packet->data_len, needs & has::kNeedTunnels);
    }
  }
  // After find(). It leaves the tags alone.
  void addExtras(rte_mbuf* packet, uint64_t needs);
  // Past a header that is present, with its options, so maybe past the mbuf. Null if unknown.
  const uint8_t* end(Slot slot) const;

 private:
  // Untagged IPv4 without options, with UDP or TCP.
  bool findPlain(const uint8_t* frame, unsigned size) {
    constexpr unsigned kUpper = eth::kSize + ipv4::kSize;
    if (size < kUpper + tcp::kSize || !startsAsPlainIpv4(frame)) return false;
    const uint8_t* ip = frame + eth::kSize;
    const uint32_t kind = load<uint32_t>(ip + ipv4::kFragment) & RTE_BE32(0x3fff00ff);
    const bool isUdp = kind == RTE_BE32(IPPROTO_UDP);
    if ((!isUdp && kind != RTE_BE32(IPPROTO_TCP)) ||
        loadBe16(ip + ipv4::kTotalLength) < ipv4::kSize + (isUdp ? udp::kSize : tcp::kSize)) {
      return false;
    }
    at[kEth] = frame;
    at[kL3] = ip;
    at[kL4] = frame + kUpper;
    protocol[0] = ip[ipv4::kProtocol];
    present = has::kEth | has::kIp | has::kIpv4 | has::kPlainIp | has::kPayload |
              (isUdp ? has::kUdp : has::kTcp);
    return true;
  }
  void findAll(const uint8_t* frame, unsigned size, bool tunnels);
};

}  // namespace dpdk::flow
