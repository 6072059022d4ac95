#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace dpdk {

// The Toeplitz hash of one key, over tables in memory that something else owns: DPDK's matrices
// for GFNI, then for other CPUs the hash of each value of each byte of a tuple.
class Toeplitz {
 public:
  static constexpr size_t kMinKey = 8, kMaxKey = 256;

  static bool hasGfni();
  static constexpr size_t tableBytes(size_t keySize) { return keySize * 8 + (keySize - 4) * 1024; }
  // `tables` is aligned to 8 bytes.
  static void fillTables(uint8_t* tables, const uint8_t* key, size_t keySize);

  Toeplitz(const uint8_t* tables, size_t keySize)
      : matrices_(reinterpret_cast<const uint64_t*>(tables)),
        byByte_(reinterpret_cast<const uint32_t (*)[256]>(tables + keySize * 8)) {}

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
