#pragma once

#include <algorithm>

#include "packet/protocol.h"

namespace dpdk {

// What tells a packet's flow. lib/packet/five-tuple.ts finds the same.
struct FiveTuple {
  const uint8_t* addresses = nullptr;  // source then destination; null without a whole IP header
  unsigned addressSize = 0;
  // Null for other protocols than TCP, UDP and SCTP, and for every fragment, the first one too.
  const uint8_t* ports = nullptr;
  uint8_t protocol = 0;
};

inline bool hasPorts(uint8_t protocol) {
  return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
}

inline FiveTuple ipv4Tuple(const uint8_t* ip, unsigned size) {
  if (size < ipv4::kSize) return {};
  const unsigned upper = (ip[0] & 15) * 4;
  if (ip[0] >> 4 != 4 || upper < ipv4::kSize || upper > size) return {};
  const uint8_t protocol = ip[ipv4::kProtocol];
  bool ports = hasPorts(protocol) && (loadBe16(ip + ipv4::kFragment) & 0x3fff) == 0 &&
               upper + 4 <= std::min<unsigned>(size, loadBe16(ip + ipv4::kTotalLength));
  return {ip + ipv4::kSrc, 4, ports ? ip + upper : nullptr, protocol};
}

// Where the extension headers are cut, the protocol is zero.
inline FiveTuple ipv6Tuple(const uint8_t* ip, unsigned size) {
  if (size < ipv6::kSize || ip[0] >> 4 != 6) return {};
  size = std::min(size, ipv6::kSize + loadBe16(ip + ipv6::kPayloadLength));
  FiveTuple tuple{ip + ipv6::kSrc, 16};
  uint8_t next = ip[ipv6::kNextHeader];
  const uint8_t* fragment = nullptr;
  unsigned at = ipv6::kSize;
  while (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS ||
         next == IPPROTO_AH || next == IPPROTO_FRAGMENT) {
    const uint8_t* header = ip + at;
    if (at + 8 > size || next == IPPROTO_FRAGMENT) {
      at += 8;
    } else {
      at += next == IPPROTO_AH ? (header[1] + 2) * 4 : (header[1] + 1) * 8;
    }
    if (at > size) break;
    if (next == IPPROTO_FRAGMENT) fragment = header;
    next = header[0];
    // Only the first fragment has further headers.
    if (fragment && loadBe16(fragment + 2) >> 3) break;
  }
  if (fragment && (loadBe16(fragment + 2) & 0xfff9)) {
    tuple.protocol = fragment[0];
  } else if (at <= size) {
    tuple.protocol = next;
    if (hasPorts(next) && at + 4 <= size) tuple.ports = ip + at;
  }
  return tuple;
}

inline FiveTuple fiveTupleOf(const uint8_t* frame, unsigned size) {
  auto [type, at] = networkLayer(frame, size);
  if (type == RTE_ETHER_TYPE_IPV4) return ipv4Tuple(frame + at, size - at);
  return type == RTE_ETHER_TYPE_IPV6 ? ipv6Tuple(frame + at, size - at) : FiveTuple{};
}

// A key has the addresses, the ports and the protocol, and then zeros.
constexpr unsigned kMaxTupleKey = 40;
inline bool isTupleKeySize(unsigned size) {
  return size == 13 || size == 16 || size == 37 || size == 40;
}

// Into zeroed memory. Long keys hold IPv4 addresses mapped; short ones cannot hold IPv6.
inline bool writeTupleKey(const FiveTuple& tuple, uint8_t* key, unsigned keySize) {
  const bool isLong = keySize > 16;
  if (!tuple.addresses || (tuple.addressSize == 16 && !isLong)) return false;
  if (!isLong) {
    std::memcpy(key, tuple.addresses, 8);
  } else if (tuple.addressSize == 16) {
    std::memcpy(key, tuple.addresses, 32);
  } else {
    for (unsigned i = 0; i < 2; i++) {
      store<uint16_t>(key + 16 * i + 10, 0xffff);
      std::memcpy(key + 16 * i + 12, tuple.addresses + 4 * i, 4);
    }
  }
  uint8_t* rest = key + (isLong ? 32 : 8);
  if (tuple.ports) std::memcpy(rest, tuple.ports, 4);
  rest[4] = tuple.protocol;
  return true;
}

}  // namespace dpdk
