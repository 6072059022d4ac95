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

// An rte_acl context for one IP version, built once and never changed. It reads the keys of
// packet/five_tuple.h where they lie: short ones for IPv4 and long ones for IPv6.
class Trie {
 public:
  // At least one rule, the best first. Blocks.
  Trie(unsigned version, RuleList rules, const BuildBudget& budget);

  // Gives the slot of each key's best rule, or kNoMatch.
  void classify(const uint8_t** keys, uint32_t* slots, unsigned count) const {
    rte_acl_classify(context_.get(), keys, slots, count, 1);
  }

  const RuleList& rules() const { return rules_; }
  size_t memory() const { return contextSize_ + table_.size; }

 private:
  struct FreeContext {
    void operator()(rte_acl_ctx* context) const { rte_acl_free(context); }
  };

  const RuleList rules_;
  const size_t contextSize_;
  const TableHeap contextHeap_;
  TableMemory table_;
  std::unique_ptr<rte_acl_ctx, FreeContext> context_;
};

}  // namespace dpdk::classify
