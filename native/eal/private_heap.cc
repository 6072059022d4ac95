#include "eal/private_heap.h"

#include <rte_malloc.h>
#include <rte_memory.h>
#include <sys/mman.h>

#include <atomic>
#include <fstream>
#include <limits>

#include "support/failure.h"

namespace dpdk {
namespace {

constexpr size_t kPage = RTE_PGSIZE_2M;

size_t availableSystemMemory() {
  std::ifstream meminfo("/proc/meminfo");
  size_t kilobytes;
  for (std::string word; meminfo >> word;) {
    if (word == "MemAvailable:" && meminfo >> kilobytes) return kilobytes << 10;
  }
  return std::numeric_limits<size_t>::max();
}

}  // namespace

PrivateHeap::PrivateHeap(size_t bytes, const std::string& purpose)
    : size_(RTE_ALIGN_CEIL(bytes, kPage)), socket_(SOCKET_ID_ANY) {
  static std::atomic<uint32_t> serial{0};
  name_ = text("nd_heap", serial++);

  // With overcommit mmap would succeed, and the kernel would kill the process later.
  mapping_ = size_ > availableSystemMemory() ? MAP_FAILED
                                             : mmap(nullptr, size_ + kPage, PROT_READ | PROT_WRITE,
                                                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping_ == MAP_FAILED) {
    throw Failure(
        ENOMEM, "mmap",
        text(purpose, " needs ", size_ >> 20, " MB, more memory than the system has free"),
        "free memory, or make it smaller");
  }
  base_ = RTE_PTR_ALIGN_CEIL(mapping_, kPage);
  madvise(base_, size_, MADV_HUGEPAGE);
  // Spawning a child would otherwise copy page tables and stall lcores on copy-on-write faults.
  madvise(base_, size_, MADV_DONTFORK);
  if (attach()) socket_ = rte_malloc_heap_get_socket(name_.c_str());
}

bool PrivateHeap::attach() {
  const char* name = name_.c_str();
  if (rte_malloc_heap_create(name) < 0) return false;
  // Given I/O addresses, VFIO would pin the memory and map it for every NIC.
  if (rte_malloc_heap_memory_add(name, base_, size_, nullptr, 0, kPage) == 0) return true;
  rte_malloc_heap_destroy(name);
  return false;
}

PrivateHeap::~PrivateHeap() {
  if (socket_ != SOCKET_ID_ANY) {
    // Something still allocated here must stay mapped.
    if (rte_malloc_heap_memory_remove(name_.c_str(), base_, size_) < 0) return;
    rte_malloc_heap_destroy(name_.c_str());
  }
  munmap(mapping_, size_ + kPage);
}

}  // namespace dpdk
