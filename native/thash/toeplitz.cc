#include "thash/toeplitz.h"

#include <rte_thash.h>

#include "support/failure.h"

namespace dpdk {
namespace {

size_t checkedKeySize(size_t size) {
  if (size >= Toeplitz::kMinKey && size <= Toeplitz::kMaxKey) return size;
  throw Failure(EINVAL, "addon", "wrong length of Toeplitz key");
}

}  // namespace

// rte_thash_gfni_supported() tells how DPDK was built, and not what this CPU has.
bool Toeplitz::hasGfni() {
  static const bool has = __builtin_cpu_supports("gfni") && __builtin_cpu_supports("avx512bw") &&
                          __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512vl") &&
                          __builtin_cpu_supports("avx512vbmi");
  return has;
}

void Toeplitz::fillTables(uint8_t* tables, const uint8_t* key, size_t keySize) {
  rte_thash_complete_matrix(reinterpret_cast<uint64_t*>(tables), key, checkedKeySize(keySize));
  auto* byByte = reinterpret_cast<uint32_t(*)[256]>(tables + keySize * 8);
  for (size_t at = 0; at + 4 < keySize; at++) {
    uint64_t window = 0;
    for (size_t i = 0; i < 5; i++) window = window << 8 | key[at + i];
    // The hash is linear, and a byte's lowest bit takes the 32 bits of key that start 7 bits in.
    byByte[at][0] = 0;
    for (unsigned value = 1; value < 256; value++) {
      byByte[at][value] =
          byByte[at][value & (value - 1)] ^ uint32_t(window >> (__builtin_ctz(value) + 1));
    }
  }
}

void Toeplitz::hashByTable(const uint8_t* tuples, size_t size, size_t count, uint32_t* out) const {
  // The usual sizes are compiled apart, and so unrolled.
  auto all = [&](auto known) {
    for (size_t i = 0; i < count; i++) out[i] = hash(tuples + i * known, known);
  };
  if (size == 12) return all(std::integral_constant<size_t, 12>());
  if (size == 8) return all(std::integral_constant<size_t, 8>());
  if (size == 32) return all(std::integral_constant<size_t, 32>());
  if (size == 36) return all(std::integral_constant<size_t, 36>());
  all(size);
}

OwnedToeplitz::OwnedToeplitz(const std::vector<uint8_t>& key)
    : tables_(Toeplitz::tableBytes(checkedKeySize(key.size()))),
      toeplitz_(tables_.data(), key.size()) {
  Toeplitz::fillTables(tables_.data(), key.data(), key.size());
}

}  // namespace dpdk
