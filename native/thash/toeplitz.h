#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace dpdk {

// From Microsoft's specification of RSS.
constexpr uint8_t kStandardRssKey[] = {0x6d, 0x5a, 0x56, 0xda, 0x25, 0x5b, 0x0e, 0xc2, 0x41, 0x67,
                                       0x25, 0x3d, 0x43, 0xa3, 0x8f, 0xb0, 0xd0, 0xca, 0x2b, 0xcb,
                                       0xae, 0x7b, 0x30, 0xb4, 0x77, 0xcb, 0x2d, 0xa3, 0x80, 0x30,
                                       0xf2, 0x0c, 0x6a, 0x42, 0xb7, 0x3b, 0xbe, 0xac, 0x01, 0xfa};

// The Toeplitz hash of one key, over tables in memory that something else owns: DPDK's matrices
// for GFNI, then for other CPUs the hash of each value of each byte of a tuple.
class Toeplitz {
 public:
  static constexpr size_t kMinKey = 8, kMaxKey = 256;

  static bool hasGfni();
  // For each byte of the key, and for each of the longest tuple.
  static constexpr size_t kMatrixBytes = 8, kRowBytes = 256 * sizeof(uint32_t);
  static constexpr size_t tableBytes(size_t keySize) {
    return keySize * kMatrixBytes + (keySize - 4) * kRowBytes;
  }
  // `tables` is aligned to 8 bytes.
  static void fillTables(uint8_t* tables, const uint8_t* key, size_t keySize);

  Toeplitz(const uint8_t* tables, size_t keySize)
      : matrices_(reinterpret_cast<const uint64_t*>(tables)),
        byByte_(reinterpret_cast<const uint32_t (*)[256]>(tables + keySize * kMatrixBytes)) {}

  // A tuple is at least four bytes shorter than the key. Its hash is the XOR of those of its parts,
  // each at its `offset`.
  uint32_t hash(const uint8_t* tuple, size_t size, size_t offset = 0) const {
    uint32_t sum = 0;
#pragma GCC unroll 36

    for (size_t i = 0; i < size; i++) sum ^= byByte_[offset + i][tuple[i]];
    return sum;
  }
  void hashByTable(const uint8_t* tuples, size_t size, size_t count, uint32_t* out) const;
  // Only if hasGfni().
  void hashByGfni(const uint8_t* tuples, size_t size, size_t count, uint32_t* out) const;

 private:
  const uint64_t* matrices_;
  const uint32_t (*byByte_)[256];
};

// The same with tables of its own.
class OwnedToeplitz {
 public:
  explicit OwnedToeplitz(const std::vector<uint8_t>& key);
  OwnedToeplitz(const OwnedToeplitz&) = delete;

  const Toeplitz* operator->() const { return &toeplitz_; }

 private:
  std::vector<uint8_t> tables_;
  const Toeplitz toeplitz_;
};

}  // namespace dpdk
