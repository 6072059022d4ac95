// Counts that outlive rebuilds. A rule keeps one slot for life, and each thread that classifies
// writes to an array of its own, so nothing is shared, copied or reset under traffic.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "classify/rule.h"

namespace dpdk::classify {

// What rte_acl gives for no match. It is counted like a rule's, which saves a branch.
constexpr uint32_t kNoMatch = 0;

struct Count {
  uint64_t hits = 0;
  uint64_t bytes = 0;

  // For its one writer, while others read.
  void add(uint32_t size) {
    __atomic_store_n(&hits, hits + 1, __ATOMIC_RELAXED);
    __atomic_store_n(&bytes, bytes + size, __ATOMIC_RELAXED);
  }
};

class Counters {
 public:
  Counters() = default;
  Counters(const Counters&) = delete;
  ~Counters();

  // One writer's counts, by slot. They stay when it ends, and the next writer adds to them.
  class Tally {
   public:
    explicit Tally(std::shared_ptr<Counters> counters);
    Tally(const Tally&) = delete;
    ~Tally();
    Count* counts() const { return counts_; }

   private:
    const std::shared_ptr<Counters> counters_;
    Count* counts_;
  };

  // Must last as long as any thread can still match its rule.
  class Slot {
   public:
    explicit Slot(std::shared_ptr<Counters> counters);
    Slot(const Slot&) = delete;
    ~Slot();
    uint32_t index() const { return index_; }
    Count count() const;

   private:
    const std::shared_ptr<Counters> counters_;
    uint32_t index_;
    Count before_;  // left by the slot's earlier rules
  };

  Count total(uint32_t slot) const;

 private:
  // Room for the rules in use, those being built, and those that wait for a grace period.
  static constexpr uint32_t kSlots = 4 * kMaxRules;

  mutable std::mutex mutex_;
  std::vector<Count*> arrays_, idleArrays_;
  std::vector<uint32_t> freeSlots_;
  uint32_t nextSlot_ = kNoMatch + 1;
};

}  // namespace dpdk::classify
