#include "support/mapping.h"

#include <rte_common.h>
#include <sys/mman.h>

#include <fstream>
#include <limits>

#include "support/failure.h"

namespace dpdk {
namespace {

size_t availableSystemMemory() {
  std::ifstream meminfo("/proc/meminfo");
  size_t kilobytes;
  for (std::string word; meminfo >> word;) {
    if (word == "MemAvailable:" && meminfo >> kilobytes) return kilobytes << 10;
  }
  return std::numeric_limits<size_t>::max();
}

}  // namespace

Mapping::Mapping(size_t bytes, const std::string& purpose) : size_(RTE_ALIGN_CEIL(bytes, kPage)) {
  // With overcommit mmap would succeed, and the kernel would kill the process later.
  start_ = size_ > availableSystemMemory() ? MAP_FAILED
                                           : mmap(nullptr, size_ + kPage, PROT_READ | PROT_WRITE,
                                                  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start_ == MAP_FAILED) {
    throw Failure(
        ENOMEM, "mmap",
        text(purpose, " needs ", size_ >> 20, " MB, more memory than the system has free"),
        "free memory, or make it smaller");
  }
  data_ = static_cast<uint8_t*>(RTE_PTR_ALIGN_CEIL(start_, kPage));
  madvise(data_, size_, MADV_HUGEPAGE);
  // Spawning a child would otherwise copy page tables and stall lcores on copy-on-write faults.
  madvise(data_, size_, MADV_DONTFORK);
}

Mapping::~Mapping() {
  if (start_) munmap(start_, size_ + kPage);
}

}  // namespace dpdk
