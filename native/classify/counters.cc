#include "classify/counters.h"

#include <sys/mman.h>

#include <cerrno>

#include "support/failure.h"

namespace dpdk::classify {

Counters::~Counters() {
  for (Count* array : arrays_) munmap(array, kSlots * sizeof(Count));
}

Count Counters::total(uint32_t slot) const {
  std::lock_guard lock(mutex_);
  Count sum;
  for (const Count* array : arrays_) {
    sum.hits += __atomic_load_n(&array[slot].hits, __ATOMIC_RELAXED);
    sum.bytes += __atomic_load_n(&array[slot].bytes, __ATOMIC_RELAXED);
  }
  return sum;
}

Counters::Tally::Tally(std::shared_ptr<Counters> counters) : counters_(std::move(counters)) {
  std::lock_guard lock(counters_->mutex_);
  auto& idle = counters_->idleArrays_;
  if (!idle.empty()) {
    counts_ = idle.back();
    idle.pop_back();
    return;
  }
  // So that giving it back cannot fail.
  idle.reserve(counters_->arrays_.size() + 1);
  // At full size it never moves, and only the pages that are counted in take memory.
  const size_t size = kSlots * sizeof(Count);
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) {
    throw Failure(ENOMEM, "mmap", "there is no room for the classifier's counters", "free memory");
  }
  madvise(memory, size, MADV_DONTFORK);
  counts_ = counters_->arrays_.emplace_back(static_cast<Count*>(memory));
}

Counters::Tally::~Tally() {
  std::lock_guard lock(counters_->mutex_);
  counters_->idleArrays_.push_back(counts_);
}

Counters::Slot::Slot(std::shared_ptr<Counters> counters) : counters_(std::move(counters)) {
  std::unique_lock lock(counters_->mutex_);
  auto& spare = counters_->freeSlots_;
  if (!spare.empty()) {
    index_ = spare.back();
    spare.pop_back();
    lock.unlock();
    before_ = counters_->total(index_);
    return;
  }
  if (counters_->nextSlot_ == kSlots) {
    throw Failure(ENOSPC, "add", "too many deleted rules wait for an lcore to finish its walk",
                  "try again, or stop the graph whose script has stalled");
  }
  // So that giving it back cannot fail.
  if (spare.capacity() < counters_->nextSlot_) spare.reserve(2 * counters_->nextSlot_);
  index_ = counters_->nextSlot_++;
}

Counters::Slot::~Slot() {
  std::lock_guard lock(counters_->mutex_);
  counters_->freeSlots_.push_back(index_);
}

Count Counters::Slot::count() const {
  Count now = counters_->total(index_);
  return {now.hits - before_.hits, now.bytes - before_.bytes};
}

}  // namespace dpdk::classify
