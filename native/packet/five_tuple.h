#pragma once

#include "packet/dissection.h"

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

// All the fragments of a datagram have one tuple, so the first tells no more than the others.
__rte_always_inline FiveTuple fiveTupleOf(const Dissection& d) {
  if (!d.version) return {};
  const bool four = d.version == 4;
  const uint8_t* addresses = d.network + (four ? ipv4::kSrc : ipv6::kSrc);
  const unsigned size = four ? 4 : 16;
  if (unlikely(d.fragmented)) return {addresses, size, nullptr, d.fragmentProtocol};
  if (hasPorts(d.protocol) && likely(d.hasUpper(4))) return {addresses, size, d.upper, d.protocol};
  return {addresses, size, nullptr, d.protocol};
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
