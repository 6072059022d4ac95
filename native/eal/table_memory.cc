#include "eal/table_memory.h"

#include <rte_errno.h>

#include <atomic>
#include <cerrno>

#include "eal/runtime.h"
#include "support/failure.h"

namespace dpdk {

TableHeap::TableHeap(size_t bytes, std::string purpose) : purpose_(std::move(purpose)) {
  constexpr size_t kLarge = 4 << 20, kForHeaders = 1 << 20;
  if (bytes >= kLarge) own_.emplace(bytes + kForHeaders, purpose_);
}

std::unique_lock<std::mutex> TableHeap::reserve(size_t bytes, const char* operation) const {
  std::unique_lock lock(heapMutex());
  if (socket() == SOCKET_ID_ANY) requireMemory(bytes, operation, purpose_);
  return lock;
}

DpdkMemory TableHeap::allocate(size_t bytes) const {
  auto lock = reserve(bytes, "rte_malloc");
  void* memory = rte_zmalloc_socket(nullptr, bytes, RTE_CACHE_LINE_SIZE, socket());
  if (memory) return DpdkMemory(static_cast<uint8_t*>(memory));
  rte_errno = ENOMEM;
  refuse("rte_malloc");
}

void TableHeap::refuse(const char* operation) const {
  if (rte_errno == ENOSPC) {
    throw Failure(ENOSPC, operation, text("DPDK has no memory zone left for ", purpose_),
                  "close some hash tables or defer queues; about a thousand fit");
  }
  throw Failure(ENOMEM, operation, text("DPDK's heap has no room for ", purpose_),
                kMoreMemoryRemedy);
}

std::string uniqueName() {
  static std::atomic<uint32_t> serial{0};
  return text("nd_", serial++);
}

}  // namespace dpdk
