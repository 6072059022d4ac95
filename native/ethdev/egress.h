#pragma once

#include <rte_ether.h>

#include <atomic>
#include <cstring>

namespace dpdk {

// A MAC address and a 16-bit number in one word, so that an lcore reads both at once.
struct alignas(8) MacWord {
  rte_ether_addr mac;
  uint16_t number;

  uint64_t bits() const {
    uint64_t word;
    std::memcpy(&word, this, sizeof word);
    return word;
  }
  static MacWord from(uint64_t word) {
    MacWord value;
    std::memcpy(&value, &word, sizeof word);
    return value;
  }
};

// The source address and MTU of each port, by port id, as MacWord bits.
inline std::atomic<uint64_t> portEgress[RTE_MAX_ETHPORTS];

}  // namespace dpdk
