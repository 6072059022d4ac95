#pragma once

#include <memory>
#include <string>
#include <vector>

#include "classify/bounded_build.h"
#include "classify/counters.h"

namespace dpdk::classify {

struct CountedRule {
  CountedRule(const Rule& given, std::shared_ptr<Counters> counters, std::string json = "")
      : rule(given), description(std::move(json)), slot(std::move(counters)) {}

  const Rule rule;
  // As the user gave it, for other threads to read.
  const std::string description;
  const Counters::Slot slot;
};
using RuleList = std::vector<std::shared_ptr<const CountedRule>>;

// The rte_acl contexts for one IP version, built once and never changed. They read the keys of
// packet/five_tuple.h where they lie: short ones for IPv4 and long ones for IPv6.
class Trie {
 public:
  // At least one rule, the best first. Blocks.
  Trie(unsigned version, RuleList rules, const BuildBudget& budget);

  // Gives the slot of each key's best rule, or kNoMatch.
  void classify(const uint8_t** keys, uint32_t* slots, unsigned count) const {
    rte_acl_classify(parts_[0]->context.get(), keys, slots, count, 1);
    if (parts_.size() > 1) classifyMisses(keys, slots, count);
  }

  const RuleList& rules() const { return rules_; }
  size_t memory() const { return memory_; }

 private:
  struct FreeContext {
    void operator()(rte_acl_ctx* context) const { rte_acl_free(context); }
  };

  // A run of the rules, with a context of its own.
  struct Part {
    Part(unsigned version, size_t rules);

    const size_t size;
    const TableHeap heap;
    TableMemory table;
    std::unique_ptr<rte_acl_ctx, FreeContext> context;
  };

  void classifyMisses(const uint8_t** keys, uint32_t* slots, unsigned count) const;

  const RuleList rules_;
  // The best rules first. There is only one, unless rulesPerContext() asks for more.
  std::vector<std::unique_ptr<Part>> parts_;
  size_t memory_ = 0;
};

}  // namespace dpdk::classify
