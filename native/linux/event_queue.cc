#include "linux/event_queue.h"

#include <thread>

namespace dpdk::kernel {

void EventQueue::push(std::vector<Entry> changes) {
  std::lock_guard lock(mutex_);
  if (closed_ || changes.empty()) return;
  if (entries_.empty() && merged_.empty()) wake_();
  for (Entry& entry : changes) {
    if (merged_.empty() && entries_.size() < kMergeAt) {
      entries_.push_back(std::move(entry));
      continue;
    }
    const Change& change = entry.change;
    auto place = merged_.try_emplace({change.subject, entry.port, change.key}, entry).first;
    Change& sum = place->second.change;
    sum.after = change.after;
    if (same(sum.before, sum.after)) merged_.erase(place);
  }
}

void EventQueue::unmerge(size_t most) {
  for (; most > 0 && !merged_.empty(); most--) {
    entries_.push_back(std::move(merged_.begin()->second));
    merged_.erase(merged_.begin());
  }
}

void EventQueue::pushWhole(std::vector<Entry> entries) {
  // In steps, so that the reader never waits long for the lock.
  constexpr size_t kStep = 4096;
  std::unique_lock lock(mutex_);
  while (!merged_.empty()) {
    unmerge(kStep);
    lock.unlock();
    std::this_thread::yield();
    lock.lock();
  }
  if (closed_) return;
  if (entries_.empty()) wake_();
  std::move(entries.begin(), entries.end(), std::back_inserter(entries_));
}

std::vector<EventQueue::Entry> EventQueue::take(size_t most) {
  std::lock_guard lock(mutex_);
  if (entries_.empty()) unmerge(most);
  auto end = entries_.begin() + std::min(most, entries_.size());
  std::vector<Entry> taken(std::make_move_iterator(entries_.begin()), std::make_move_iterator(end));
  entries_.erase(entries_.begin(), end);
  return taken;
}

void EventQueue::release() noexcept {
  std::lock_guard lock(mutex_);
  closed_ = true;
  subjects = 0;
  wake_ = nullptr;
  entries_.clear();
  merged_.clear();
}

}  // namespace dpdk::kernel
