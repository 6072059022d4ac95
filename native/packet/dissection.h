// The one walk through a packet's Ethernet header, VLAN tags, IP header and IPv6 extension headers.
// tunnel.h goes on from there. lib/packet/dissection.ts is the same walk in TypeScript.
#pragma once

#include <netinet/in.h>
#include <rte_branch_prediction.h>
#include <rte_ether.h>

#include <algorithm>
#include <array>

#include "packet/bytes.h"
#include "packet/drop_reason.h"
#include "packet/layout.h"

namespace dpdk {

constexpr unsigned kMaxVlanTags = 2;
// The EtherType of an Ethernet frame.
constexpr uint16_t kEthernet = RTE_ETHER_TYPE_TEB;

inline bool isVlan(uint16_t type) {
  return type == RTE_ETHER_TYPE_VLAN || type == RTE_ETHER_TYPE_QINQ;
}

inline bool isIp(uint16_t type) {
  return type == RTE_ETHER_TYPE_IPV4 || type == RTE_ETHER_TYPE_IPV6;
}

// Untagged IPv4 without options. The frame must have 16 bytes.
inline bool startsAsPlainIpv4(const uint8_t* frame) {
  return (load<uint32_t>(frame + eth::kType) & RTE_BE32(0xffffff00)) ==
         RTE_BE32(RTE_ETHER_TYPE_IPV4 << 16 | 0x4500);
}

inline unsigned ipv4HeaderSize(const uint8_t* ip) { return (ip[0] & 15) * 4; }

// What an IPv4 or IPv6 header says of the length of its packet.
inline unsigned ipLength(const uint8_t* ip) {
  return *ip >> 4 == 4 ? loadBe16(ip + ipv4::kTotalLength)
                       : ipv6::kSize + loadBe16(ip + ipv6::kPayloadLength);
}

// These two say why `size` bytes do not start with a whole IP header, or kNone.

inline Drop ipv4HeaderFault(const uint8_t* ip, size_t size) {
  if (size < ipv4::kSize) return Drop::kTruncated;
  if (ip[0] >> 4 != 4) return Drop::kBadVersion;
  if (ipv4HeaderSize(ip) < ipv4::kSize) return Drop::kBadHeaderLength;
  return ipv4HeaderSize(ip) > size ? Drop::kTruncated : Drop::kNone;
}

inline Drop ipv6HeaderFault(const uint8_t* ip, size_t size) {
  if (size < ipv6::kSize) return Drop::kTruncated;
  return ip[0] >> 4 != 6 ? Drop::kBadVersion : Drop::kNone;
}

// A bit for each kind of IPv6 extension header, in the order of rte_flow_item_ipv6's flags.
namespace extension {
constexpr uint16_t kHopByHop = 1, kRouting = 2, kFragment = 4, kAuthentication = 8, kEsp = 0x10,
                   kDestination = 0x20, kMobility = 0x40, kHip = 0x80, kShim6 = 0x100;

// By protocol number, or 0.
inline constexpr auto kBits = [] {
  std::array<uint16_t, 256> bits{};
  bits[IPPROTO_HOPOPTS] = kHopByHop;
  bits[IPPROTO_ROUTING] = kRouting;
  bits[IPPROTO_FRAGMENT] = kFragment;
  bits[IPPROTO_AH] = kAuthentication;
  bits[IPPROTO_ESP] = kEsp;
  bits[IPPROTO_DSTOPTS] = kDestination;
  bits[IPPROTO_MH] = kMobility;
  bits[139] = kHip;
  bits[140] = kShim6;
  return bits;
}();
}  // namespace extension

// What may differ between two readers of a packet.
struct Dialect {
  uint16_t skippedExtensions;
  // Whether an IPv4 header counts even though its options are cut.
  bool allowsCutOptions;
};

// It skips what Linux skips on its way to the transport header. Mobility, HIP and Shim6 are upper
// protocols there, and a classifier rule can name them.
inline constexpr Dialect kUsualDialect{extension::kHopByHop | extension::kRouting |
                                           extension::kFragment | extension::kAuthentication |
                                           extension::kDestination,
                                       false};
// rte_flow's ipv6 item lists those three as extension headers, and its ipv4 item is the fixed part.
inline constexpr Dialect kFlowDialect{
    kUsualDialect.skippedExtensions | extension::kMobility | extension::kHip | extension::kShim6,
    true};

// Where the layers of a frame, or of what a tunnel carries, lie. It is meant to be inlined, so that
// a caller pays only for the members that it reads.
struct Dissection {
  const uint8_t* link = nullptr;  // a whole Ethernet header, or null
  unsigned vlanTags = 0;
  uint16_t type = 0;  // the EtherType after those tags, or 0 if the Ethernet header is cut
  const uint8_t* network = nullptr;
  // The end of the IP packet, or of the bytes if that comes first. Padding lies past it.
  const uint8_t* end = nullptr;
  uint8_t version = 0;  // 4 or 6 if an IP header is at `network`, else 0

  // The rest is set only where there is a version.

  // What follows the IP header and its extensions, or 0 where those are cut.
  uint8_t protocol = 0;
  // Where that starts, or the cut extension header does. Only cut IPv4 options put it past `end`.
  const uint8_t* upper = nullptr;
  bool cut = false;           // within the options or extension headers
  bool fragmented = false;    // the first fragment too, but not one that is the whole datagram
  bool continuation = false;  // a later fragment, in which `upper` is no header
  // Where it is fragmented, what all the fragments name as their protocol.
  uint8_t fragmentProtocol = 0;
  uint16_t extensions = 0;           // the bits of those that are announced, even if cut
  const uint8_t* routing = nullptr;  // the last routing header that has segments left

  // Whether `upper` is the start of a header of which `size` bytes are there.
  bool hasUpper(size_t size) const {
    return version && !cut && !continuation && size <= size_t(end - upper);
  }
};

namespace steps {

__rte_always_inline void overIpv4(Dissection& d, size_t size, size_t headerSize) {
  const uint8_t* ip = d.network;
  const uint16_t fragment = load<uint16_t>(ip + ipv4::kFragment);
  const size_t length = loadBe16(ip + ipv4::kTotalLength);
  d.version = 4;
  d.protocol = ip[ipv4::kProtocol];
  d.upper = ip + headerSize;
  if (unlikely(fragment & RTE_BE16(0x3fff))) {
    d.fragmented = true;
    d.continuation = fragment & RTE_BE16(0x1fff);
    d.fragmentProtocol = d.protocol;
  }
  d.cut = headerSize > size;
  d.end = ip + std::min(std::max(length, headerSize), size);
}

__rte_always_inline void overIpv6(Dissection& d, size_t size, uint16_t skipped) {
  const uint8_t* ip = d.network;
  d.version = 6;
  d.protocol = ip[ipv6::kNextHeader];
  d.upper = ip + ipv6::kSize;
  d.end = d.upper + std::min<size_t>(loadBe16(ip + ipv6::kPayloadLength), size - ipv6::kSize);
  do {
    const uint16_t bit = extension::kBits[d.protocol];
    d.extensions |= bit & (skipped | extension::kEsp);
    if (likely(!(bit & skipped))) return;

    const uint8_t* header = d.upper;
    const size_t left = d.end - header;
    const size_t length = left < 8 || bit == extension::kFragment ? 8
                          : bit == extension::kAuthentication     ? (header[1] + 2) * 4
                                                                  : (header[1] + 1) * 8;
    if (length > left) {
      d.cut = true;
      d.protocol = 0;
      return;
    }
    d.protocol = header[0];
    d.upper += length;
    if (bit == extension::kRouting && header[3] > 0) d.routing = header;
    if (bit == extension::kFragment && (loadBe16(header + 2) & 0xfff9)) {
      // The outermost is the one that a receiver reassembles by.
      if (!d.fragmented) d.fragmentProtocol = header[0];
      d.fragmented = true;
      d.continuation = loadBe16(header + 2) >> 3;
    }
  } while (!d.continuation);
}

}  // namespace steps

// Of `size` bytes that hold what the EtherType `type` names.
__rte_always_inline Dissection dissect(const uint8_t* at, size_t size, uint16_t type = kEthernet,
                                       Dialect dialect = kUsualDialect) {
  Dissection d;
  d.network = at;
  d.end = at + size;
  if (type == kEthernet) {
    if (unlikely(size < eth::kSize)) return d;
    d.link = at;
    type = loadBe16(at + eth::kType);
    size_t length = eth::kSize;
    for (; d.vlanTags < kMaxVlanTags; d.vlanTags++, length += RTE_VLAN_HLEN) {
      if (likely(type == RTE_ETHER_TYPE_IPV4) || !isVlan(type) || length + RTE_VLAN_HLEN > size)
        break;
      type = loadBe16(at + length + 2);
    }
    d.network += length;
    size -= length;
  }
  d.type = type;
  if (likely(type == RTE_ETHER_TYPE_IPV4)) {
    if (likely(size >= ipv4::kSize && *d.network == 0x45)) {
      steps::overIpv4(d, size, ipv4::kSize);
      return d;
    }
    const Drop fault = ipv4HeaderFault(d.network, size);
    const bool cutOptions = fault == Drop::kTruncated && size >= ipv4::kSize;
    if (fault == Drop::kNone || (cutOptions && dialect.allowsCutOptions))
      steps::overIpv4(d, size, ipv4HeaderSize(d.network));
  } else if (type == RTE_ETHER_TYPE_IPV6 && ipv6HeaderFault(d.network, size) == Drop::kNone) {
    steps::overIpv6(d, size, dialect.skippedExtensions);
  }
  return d;
}

// The EtherType of an IP packet that nothing announces.
inline uint16_t ipTypeOf(const uint8_t* at, size_t size) {
  return size > 0 && *at >> 4 == 4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6;
}

}  // namespace dpdk
