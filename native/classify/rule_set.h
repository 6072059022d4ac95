#pragma once

#include <rte_mbuf_core.h>

#include "classify/trie.h"

namespace dpdk::classify {

struct Frame {
  const uint8_t* data;
  unsigned size;
};

// The rules at one moment, built and never changed.
class RuleSet {
 public:
  // The most that one call classifies, which is also the most that rte_acl's AVX-512 code does.
  static constexpr unsigned kBatch = 256;
  static constexpr uint32_t kNoLabel = 0;

  RuleSet() = default;
  // `rules` are in order of id. It shares the tries of `former` whose rules are the same. Blocks.
  RuleSet(RuleList rules, const RuleSet& former, const BuildBudget& budget);

  // Each gives the slot of the best rule, or kNoMatch, for up to kBatch items.
  void matchFrames(const Frame* frames, unsigned count, uint32_t* slots) const;
  void matchPackets(const rte_mbuf* const* packets, unsigned count, uint32_t* slots) const;
  void matchKeys(const uint8_t* keys, unsigned keySize, unsigned count, uint32_t* slots) const;

  // For kNoMatch these are -1 and kNoLabel.
  int32_t idOf(uint32_t slot) const { return ids_[slot]; }
  uint32_t labelOf(uint32_t slot) const { return labels_[slot]; }

  const RuleList& rules() const { return rules_; }
  const CountedRule* find(int32_t id) const;
  size_t memory() const;

 private:
  // A packet with no ports has zeros in its key, which a rule for ports 0 to 1023 must not match.
  // Only where there is such a rule do those packets need a trie of their own.
  enum Lane { kIpv4, kIpv6, kIpv4NoPorts, kIpv6NoPorts, kLanes };
  class Sorter;

  template <class Item>
  void matchItems(const Item* items, unsigned count, uint32_t* slots) const;

  RuleList rules_;
  std::shared_ptr<const Trie> tries_[kLanes];
  std::vector<int32_t> ids_{-1};
  std::vector<uint32_t> labels_{kNoLabel};
};

}  // namespace dpdk::classify
