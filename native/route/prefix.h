#pragma once

#include <cstdint>
#include <tuple>

#include "ethdev/egress.h"

namespace dpdk {

enum Family : uint8_t { kIpv4, kIpv6 };

// An address of either family, left-aligned: IPv4 takes the top 32 bits.
using Address = unsigned __int128;

constexpr unsigned addressBits(Family family) { return family == kIpv4 ? 32 : 128; }
constexpr Address maskOf(unsigned depth) { return depth ? ~Address{0} << (128 - depth) : 0; }

inline Address readAddress(const uint8_t* bytes) {
  uint64_t half[2];
  std::memcpy(half, bytes, sizeof half);
  return Address{__builtin_bswap64(half[0])} << 64 | __builtin_bswap64(half[1]);
}

inline void writeAddress(Address address, uint8_t* bytes) {
  uint64_t half[2] = {__builtin_bswap64(address >> 64), __builtin_bswap64(address)};
  std::memcpy(bytes, half, sizeof half);
}

inline unsigned leadingZeros(Address address) {
  if (uint64_t high = address >> 64) return __builtin_clzll(high);
  return address ? 64 + __builtin_clzll(address) : 128;
}

// The next hop's MAC address and egress port, as MacWord bits.
using Hop = uint64_t;
constexpr Hop kNoHop = UINT64_MAX;
inline uint16_t portOf(Hop hop) { return MacWord::from(hop).number; }

struct Route {
  Address address;  // no bits set past `depth`
  Hop hop;
  uint8_t depth;

  // A prefix sorts just before those inside it.
  bool operator<(const Route& other) const {
    return std::tie(address, depth) < std::tie(other.address, other.depth);
  }
  bool samePrefix(const Route& other) const {
    return address == other.address && depth == other.depth;
  }
};

}  // namespace dpdk
