#pragma once

#include <mutex>
#include <set>
#include <unordered_map>

#include "flow/engine/plan.h"

namespace dpdk::flow {

// The software rules of one port. One thread at a time changes them.
class RuleSet {
 public:
  static constexpr size_t kMaxRules = size_t{1} << 22;
  static constexpr size_t kMaxSubtables = 512;

  struct Entry {
    Domain domain;
    uint32_t group;
    std::shared_ptr<Subtable> subtable;
  };

  // Rules that have been compiled and checked, and are not yet in force.
  struct Staged {
    struct Target {
      Entry entry;
      size_t keyCount = 0;
    };
    struct Pending {
      Rule::Owned rule;
      Target* target;
      uint32_t priority, keyCount;
    };

    // Calls visit(pending, its index, the key's number, the key).
    template <class Visit>
    void forEachKey(Visit visit) {
      const uint32_t* key = keys.data();
      for (size_t index = 0; index < rules.size(); index++) {
        Pending& pending = rules[index];
        for (unsigned number = 0; number < pending.keyCount; number++) {
          visit(pending, index, number, key);
          key += pending.target->entry.subtable->shape.keyWords;
        }
      }
    }

    std::vector<Pending> rules;
    std::vector<uint32_t> keys;                       // of all the rules, side by side
    std::unordered_map<std::string, Target> targets;  // by signature
    bool usesQueues = false, makesCopies = false;
  };

  ~RuleSet() { clear(); }

  // For lcoreGrace() readers. Null when there is nothing to do.
  const Plan* plan() const { return published_.load(std::memory_order_acquire); }

  // These two throw a FlowFailure, and then leave the rules as they were. Ids are reused.
  Staged stage(Image batch, const RuleContext& context) const;
  std::vector<uint32_t> commit(Staged staged);
  void remove(const std::vector<uint32_t>& ids);
  void clear() noexcept;
  void setIsolated(bool isolated);

  size_t count(bool egress) const {
    return egress ? counts_[kEgress] : counts_[kIngress] + counts_[kTransfer];
  }
  bool isolated() const { return isolated_; }
  bool usesQueues() const { return queueRules_ > 0; }
  bool makesCopies() const { return copyRules_ > 0; }
  // Those that need more queues than that, or a port that has been closed.
  std::vector<uint32_t> stranded(unsigned queues) const;
  bool ages() const { return !aging_.empty(); }
  // Those that have aged since they were last hit or reported.
  std::vector<uint32_t> takeAged();

  // For any thread, even during a change.
  template <class Read>
  auto withRule(uint32_t id, Read read) const {
    std::lock_guard lock(slotsMutex_);
    return read(at(id));
  }

 private:
  // By domain and group, how many rules jump to each other group.
  using Jumps = std::map<std::pair<Domain, uint32_t>, std::map<uint32_t, size_t>>;

  Rule& at(uint32_t id) const;
  uint32_t takeSlot(Rule::Owned rule);
  void account(const Rule& rule, uint32_t id, const Entry& entry, int change);
  void publish();

  std::atomic<const Plan*> published_{nullptr};
  std::shared_ptr<Plan> plan_;
  std::unordered_map<std::string, Entry> subtables_;
  Jumps jumps_;
  size_t counts_[kDomainCount] = {}, queueRules_ = 0, copyRules_ = 0, deliveringRules_ = 0;
  bool isolated_ = false;
  uint32_t serial_ = 0;
  std::set<uint32_t> aging_;

  mutable std::mutex slotsMutex_;
  std::vector<Rule::Owned> slots_;
  std::vector<uint32_t> free_;
};

}  // namespace dpdk::flow
