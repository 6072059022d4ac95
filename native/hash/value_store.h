#pragma once

#include <cstring>
#include <deque>
#include <thread>

#include "eal/qsbr.h"
#include "eal/table_memory.h"

namespace dpdk {

// Waits for readers that are only ever online inside a native call.
inline void awaitCalls(Qsbr& calls, uint64_t token) {
  while (!calls.passed(token)) std::this_thread::yield();
}

// Turns a hash table's values into the word that rte_hash keeps with a key. A value is a double,
// which goes in the word, or bytes, which go in a slot that is never written while it can be read.
class ValueStore {
 public:
  static size_t bytesFor(uint32_t capacity, uint32_t valueSize) {
    return (size_t{capacity} + kSpareSlots) * valueSize;
  }

  ValueStore(const TableHeap& heap, Qsbr& calls, uint32_t capacity, uint32_t valueSize)
      : calls_(calls), size_(valueSize), slots_(capacity + kSpareSlots) {
    if (size_ > 0) memory_ = heap.allocate(bytesFor(capacity, valueSize));
  }

  size_t stride() const { return size_ > 0 ? size_ : sizeof(double); }
  bool holdsBytes() const { return size_ > 0; }

  void read(const void* word, uint8_t* value) const {
    if (size_ > 0) {
      std::memcpy(value, word, size_);
    } else {
      std::memcpy(value, &word, sizeof word);
    }
  }

  void readMiss(uint8_t* value) const {
    constexpr double kMiss = -1;
    if (size_ > 0) {
      std::memset(value, 0, size_);
    } else {
      std::memcpy(value, &kMiss, sizeof kMiss);
    }
  }

  // These two are for the writer.
  void* write(const uint8_t* value) {
    void* word;
    if (size_ > 0) return std::memcpy(takeSlot(), value, size_);
    std::memcpy(&word, value, sizeof word);
    return word;
  }

  void retire(void* word) {
    if (size_ > 0) retired_.push_back({calls_.start(), word});
  }

 private:
  static constexpr uint32_t kSpareSlots = 256;

  void* takeSlot() {
    if (retired_.size() < kSpareSlots && used_ < slots_) return &memory_[size_t{used_++} * size_];
    auto [token, slot] = retired_.front();
    awaitCalls(calls_, token);
    retired_.pop_front();
    return slot;
  }

  Qsbr& calls_;
  const uint32_t size_, slots_;
  DpdkMemory memory_;
  alignas(RTE_CACHE_LINE_SIZE) uint32_t used_ = 0;
  std::deque<std::pair<uint64_t, void*>> retired_;
};

}  // namespace dpdk
