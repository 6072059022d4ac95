#pragma once

#include <rte_malloc.h>

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "eal/private_heap.h"

namespace dpdk {

struct FreeDpdkMemory {
  void operator()(void* memory) const { rte_free(memory); }
};
using DpdkMemory = std::unique_ptr<uint8_t[], FreeDpdkMemory>;

// Where a ring or table is allocated: a small one in the EAL's heap, a large one in its own.
class TableHeap {
 public:
  TableHeap(size_t bytes, std::string purpose);

  int socket() const { return own_ ? own_->socket() : SOCKET_ID_ANY; }
  // To be held while allocating these bytes. Throws ENOMEM when they are beyond the EAL's budget.
  std::unique_lock<std::mutex> reserve(size_t bytes, const char* operation) const;
  // Zeroed, and aligned to a cache line.
  DpdkMemory allocate(size_t bytes) const;
  [[noreturn]] void refuse(const char* operation) const;

 private:
  const std::string purpose_;
  std::optional<PrivateHeap> own_;
};

// A name for a DPDK object, unique in the process.
std::string uniqueName();

}  // namespace dpdk
