#pragma once

#include <nmmintrin.h>
#include <rte_hash_crc.h>
#include <rte_jhash.h>

#include <cstring>
#include <optional>

#include "thash/toeplitz.h"

namespace dpdk {

constexpr unsigned kMaxKeySize = 256;

// rte_jhash reads whole words, and so past the end of a key of any other size.
inline uint32_t jhash(const uint8_t* key, uint32_t size, uint32_t seed) {
  if (size % 4 == 0) return rte_jhash(key, size, seed);
  alignas(4) uint8_t padded[kMaxKeySize];
  std::memset(padded + size / 4 * 4, 0, 4);
  std::memcpy(padded, key, size);
  return rte_jhash(padded, size, seed);
}

enum class HashKind : uint8_t { kCrc, kJhash, kToeplitz };

class HashFunction {
 public:
  HashFunction(HashKind kind, uint32_t keySize, uint32_t seed,
               const std::vector<uint8_t>& toeplitzKey)
      : kind_(kind), size_(keySize), seed_(seed) {
    if (kind == HashKind::kToeplitz) toeplitz_.emplace(toeplitzKey);
  }

  uint32_t operator()(const uint8_t* key) const {
    if (kind_ == HashKind::kCrc)
      return size_ == 16 ? rte_hash_crc(key, 16, seed_) : rte_hash_crc(key, size_, seed_);
    return kind_ == HashKind::kJhash ? jhash(key, size_, seed_) : (*toeplitz_)->hash(key, size_);
  }

  // For keys that lie side by side.
  void many(const uint8_t* keys, unsigned count, uint32_t* out) const {
    if (kind_ != HashKind::kCrc || size_ != 16) {
      for (unsigned i = 0; i < count; i++) out[i] = (*this)(keys + i * size_);
      return;
    }
    for (uint32_t i = 0, seed = seed_; i < count; i++) {
      uint64_t halves[2];
      std::memcpy(halves, keys + i * 16, 16);
      out[i] = _mm_crc32_u64(_mm_crc32_u64(seed, halves[0]), halves[1]);
    }
  }

 private:
  const HashKind kind_;
  const uint32_t size_, seed_;
  std::optional<OwnedToeplitz> toeplitz_;
};

}  // namespace dpdk
