#pragma once

#include <nmmintrin.h>

#include <random>

#include "packet/five_tuple.h"

namespace dpdk::kernel {

// Each has a seed of its own, so that routers in a row split flows differently, and a sender
// cannot aim at a bucket.
class FlowHash {
 public:
  uint32_t ofSource(const FiveTuple& tuple) const { return mix(ofAddress(tuple, 0, seed_)); }

  // With `reversed`, the hash of the packets that go the other way.
  __rte_always_inline uint32_t ofFlow(const FiveTuple& tuple, bool reversed = false) const {
    uint32_t ports = tuple.ports ? load<uint32_t>(tuple.ports) : 0;
    if (reversed) ports = ports << 16 | ports >> 16;
    const uint32_t addresses = ofAddress(tuple, !reversed, ofAddress(tuple, reversed, seed_));
    return mix(_mm_crc32_u64(addresses, uint64_t{ports} << 8 | tuple.protocol));
  }

  // A CRC alone would split flows alike whatever its seed.
  static uint32_t mix(uint32_t value) {
    const uint64_t product = value * 0x9e3779b97f4a7c15;
    return (product ^ product >> 29) * 0xbf58476d1ce4e5b9 >> 32;
  }

 private:
  static uint32_t ofAddress(const FiveTuple& tuple, unsigned which, uint32_t seed) {
    const uint8_t* at = tuple.addresses + which * tuple.addressSize;
    if (tuple.addressSize == 4) return _mm_crc32_u32(seed, load<uint32_t>(at));
    if (tuple.addressSize == 0) return seed;
    return _mm_crc32_u64(_mm_crc32_u64(seed, load<uint64_t>(at)), load<uint64_t>(at + 8));
  }

  const uint32_t seed_ = std::random_device()();
};

}  // namespace dpdk::kernel
