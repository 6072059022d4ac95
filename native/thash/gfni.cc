// Compiled for AVX-512. It must use no inline function that another file uses too, as the linker
// could keep this copy.
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"  // GCC 12 warns of its own intrinsics
#pragma GCC diagnostic ignored "-Wuninitialized"
#include <rte_thash_gfni.h>

#include "thash/toeplitz.h"

namespace dpdk {
namespace {

// Beyond this, DPDK gives the first of each pair a wrong hash.
constexpr size_t kLongestInPairs = 61;

__rte_always_inline void hashAll(const uint64_t* matrices, const uint8_t* tuples, size_t size,
                                 size_t count, uint32_t* out) {
  auto* at = const_cast<uint8_t*>(tuples);
  for (; count >= 2 && size <= kLongestInPairs; count -= 2, at += 2 * size, out += 2) {
    uint8_t* pair[] = {at, at + size};
    rte_thash_gfni_bulk(matrices, size, pair, out, 2);
  }
  for (; count > 0; count--, at += size) *out++ = rte_thash_gfni(matrices, at, size);
}

}  // namespace

// The usual sizes are compiled apart, which unrolls DPDK's loops.
__attribute__((flatten)) void Toeplitz::hashByGfni(const uint8_t* tuples, size_t size, size_t count,
                                                   uint32_t* out) const {
  switch (size) {
    case 8:
      return hashAll(matrices_, tuples, 8, count, out);
    case 12:
      return hashAll(matrices_, tuples, 12, count, out);
    case 32:
      return hashAll(matrices_, tuples, 32, count, out);
    case 36:
      return hashAll(matrices_, tuples, 36, count, out);
    default:
      return hashAll(matrices_, tuples, size, count, out);
  }
}

}  // namespace dpdk
