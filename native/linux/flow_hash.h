#pragma once

#include <rte_jhash.h>

#include <random>

#include "packet/five_tuple.h"

namespace dpdk::kernel {

// Each has a seed of its own, so that routers in a row split flows differently, and a sender
// cannot aim at a bucket.
class FlowHash {
 public:
  uint32_t ofSource(const FiveTuple& tuple) const { return ofAddress(tuple, 0, seed_); }

  // With `reversed`, the hash of the packets that go the other way.
  uint32_t ofFlow(const FiveTuple& tuple, bool reversed = false) const {
    uint32_t ports = tuple.ports ? load<uint32_t>(tuple.ports) : 0;
    if (reversed) ports = ports << 16 | ports >> 16;
    const uint32_t addresses = ofAddress(tuple, !reversed, ofAddress(tuple, reversed, seed_));
    return rte_jhash_2words(ports, tuple.protocol, addresses);
  }

 private:
  static uint32_t ofAddress(const FiveTuple& tuple, unsigned which, uint32_t seed) {
    const uint8_t* at = tuple.addresses + which * tuple.addressSize;
    for (unsigned i = 0; i < tuple.addressSize; i += 4)
      seed = rte_jhash_1word(load<uint32_t>(at + i), seed);
    return seed;
  }

  const uint32_t seed_ = std::random_device()();
};

}  // namespace dpdk::kernel
