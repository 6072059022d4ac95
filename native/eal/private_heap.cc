#include "eal/private_heap.h"

#include <rte_malloc.h>
#include <rte_memory.h>

#include <atomic>

#include "support/failure.h"

namespace dpdk {

PrivateHeap::PrivateHeap(size_t bytes, const std::string& purpose)
    : memory_(bytes, purpose), socket_(SOCKET_ID_ANY) {
  static std::atomic<uint32_t> serial{0};
  name_ = text("nd_heap", serial++);
  if (attach()) socket_ = rte_malloc_heap_get_socket(name_.c_str());
}

bool PrivateHeap::attach() {
  const char* name = name_.c_str();
  if (rte_malloc_heap_create(name) < 0) return false;
  // Given I/O addresses, VFIO would pin the memory and map it for every NIC.
  if (rte_malloc_heap_memory_add(name, memory_.data(), size(), nullptr, 0, Mapping::kPage) == 0)
    return true;
  rte_malloc_heap_destroy(name);
  return false;
}

PrivateHeap::~PrivateHeap() {
  if (socket_ == SOCKET_ID_ANY) return;
  if (rte_malloc_heap_memory_remove(name_.c_str(), memory_.data(), size()) == 0) {
    rte_malloc_heap_destroy(name_.c_str());
  } else {
    // Something is still allocated here.
    memory_.abandon();
  }
}

}  // namespace dpdk
