// Unaligned reads and writes of packet bytes.
#pragma once

#include <rte_byteorder.h>

#include <cstdint>
#include <cstring>

namespace dpdk {

template <class T>
inline T load(const uint8_t* at) {
  T value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

template <class T>
inline void store(uint8_t* at, T value) {
  std::memcpy(at, &value, sizeof value);
}

inline uint16_t loadBe16(const uint8_t* at) { return rte_be_to_cpu_16(load<uint16_t>(at)); }
inline uint32_t loadBe32(const uint8_t* at) { return rte_be_to_cpu_32(load<uint32_t>(at)); }

// Reduces a one's complement sum of up to 48 bits to 16.
inline uint16_t foldSum(uint64_t sum) {
  uint64_t half = (sum & 0xffffffff) + (sum >> 32);
  auto word = static_cast<uint32_t>(half + (half >> 32));
  return (word + (word << 16 | word >> 16)) >> 16;
}

// The one's complement sum of `size` bytes, a multiple of 4, not yet folded.
inline uint64_t sumWords(const uint8_t* at, unsigned size) {
  uint64_t sum = 0;
  for (unsigned i = 0; i < size; i += 4) sum += load<uint32_t>(at + i);
  return sum;
}

}  // namespace dpdk
