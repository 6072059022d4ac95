#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "eal/table_memory.h"

namespace dpdk {

// Small blocks cut from chunks of the EAL's heap, which by itself takes 128 bytes for the least of
// them. A freed block is kept for the next of its size.
class Slab {
 public:
  static constexpr size_t kMaxBlock = 128 << 10;

  explicit Slab(const std::string& purpose) : heap_(0, purpose) {}

  // Sizes that round to the same can share a block.
  static size_t rounded(size_t bytes) {
    size_t step = bytes <= kFine ? 8 : rte_align64pow2(bytes) / 8;
    return RTE_ALIGN_CEIL(bytes, step);
  }

  // Throws ENOMEM.
  void* allocate(size_t bytes) {
    bytes = rounded(bytes);
    if (void*& first = freeList(bytes)) return std::exchange(first, *static_cast<void**>(first));
    if (left_ < bytes) addChunk(bytes);
    left_ -= bytes;
    return std::exchange(next_, next_ + bytes);
  }

  void free(void* block, size_t bytes) {
    *static_cast<void**>(block) = std::exchange(freeList(rounded(bytes)), block);
  }

  size_t bytesTaken() const { return taken_; }

 private:
  static constexpr size_t kFine = 256, kLeastChunk = 16 << 10, kMostChunk = 1 << 20;

  // Past kFine there are four sizes from each power of two to the next.
  void*& freeList(size_t size) {
    if (size <= kFine) return free_[size / 8];
    unsigned power = 63 - __builtin_clzll(size);
    return free_[kFine / 8 + (power - 8) * 4 + (size >> (power - 2) & 3)];
  }

  void addChunk(size_t atLeast) {
    size_t size = std::max(atLeast, std::clamp(taken_ / 8, kLeastChunk, kMostChunk));
    chunks_.push_back(heap_.allocate(size));
    next_ = chunks_.back().get();
    left_ = size;
    taken_ += size;
  }

  const TableHeap heap_;
  std::vector<DpdkMemory> chunks_;
  uint8_t* next_ = nullptr;
  size_t left_ = 0, taken_ = 0;
  void* free_[kFine / 8 + 10 * 4] = {};
};

}  // namespace dpdk
