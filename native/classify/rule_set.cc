#include "classify/rule_set.h"

#include <algorithm>

#include "packet/five_tuple.h"
#include "packet/segments.h"

namespace dpdk::classify {
namespace {

constexpr unsigned kShortKey = 16;

template <class Keep>
RuleList select(const RuleList& rules, Keep keep) {
  RuleList kept;
  for (const auto& counted : rules) {
    if (keep(counted->rule)) kept.push_back(counted);
  }
  return kept;
}

bool isMappedIpv4(const uint8_t* address) {
  return load<uint64_t>(address) == 0 && loadBe32(address + 8) == 0xffff;
}

__rte_always_inline FiveTuple tupleOf(const Frame& frame) {
  return fiveTupleOf(dissect(frame.data, frame.size));
}

__rte_always_inline FiveTuple tupleOf(const rte_mbuf* packet) {
  return fiveTupleOf(dissect(packet));
}

}  // namespace

// Gathers a batch's keys by trie, so that each trie is called once.
class RuleSet::Sorter {
 public:
  void add(unsigned lane, const uint8_t* key, unsigned index) {
    const unsigned at = counts_[lane]++;
    keys_[lane][at] = key;
    indexes_[lane][at] = index;
  }

  void match(const RuleSet& set, unsigned count, uint32_t* slots) {
    std::fill_n(slots, count, kNoMatch);
    for (unsigned lane = 0; lane < kLanes; lane++) {
      const Trie* trie = set.tries_[lane].get();
      if (!trie || counts_[lane] == 0) continue;
      if (counts_[lane] == count) return trie->classify(keys_[lane], slots, count);
      uint32_t found[kBatch];
      trie->classify(keys_[lane], found, counts_[lane]);
      for (unsigned i = 0; i < counts_[lane]; i++) slots[indexes_[lane][i]] = found[i];
    }
  }

 private:
  unsigned counts_[kLanes] = {};
  const uint8_t* keys_[kLanes][kBatch];
  uint16_t indexes_[kLanes][kBatch];
};

RuleSet::RuleSet(RuleList rules, const RuleSet& former, const BuildBudget& budget)
    : rules_(std::move(rules)) {
  for (const auto& counted : rules_) {
    const uint32_t slot = counted->slot.index();
    if (slot >= ids_.size()) {
      ids_.resize(slot + 1, -1);
      labels_.resize(slot + 1, kNoLabel);
    }
    ids_[slot] = counted->rule.id;
    labels_[slot] = counted->rule.label;
  }

  RuleList ranked = rules_;
  std::sort(ranked.begin(), ranked.end(),
            [](const auto& a, const auto& b) { return a->rule.outranks(b->rule); });
  auto build = [&](unsigned lane, unsigned version, const RuleList& list) {
    // rte_acl cannot build an empty context.
    if (list.empty()) return;
    const auto& old = former.tries_[lane];
    tries_[lane] =
        old && old->rules() == list ? old : std::make_shared<const Trie>(version, list, budget);
  };
  for (unsigned lane : {kIpv4, kIpv6}) {
    const unsigned version = lane == kIpv4 ? 4 : 6;
    const RuleList all = select(
        ranked, [version](const Rule& rule) { return !rule.version || rule.version == version; });
    build(lane, version, all);
    auto misleads = [](const auto& counted) {
      return !counted->rule.anyPorts() && counted->rule.acceptsZeroPorts();
    };
    if (std::any_of(all.begin(), all.end(), misleads)) {
      build(lane + kIpv4NoPorts, version,
            select(all, [](const Rule& rule) { return rule.anyPorts(); }));
    } else {
      tries_[lane + kIpv4NoPorts] = tries_[lane];
    }
  }
}

template <class Item>
void RuleSet::matchItems(const Item* items, unsigned count, uint32_t* slots) const {
  Sorter sorter;
  uint8_t keys[kBatch][kMaxTupleKey];
  for (unsigned i = 0; i < count; i++) {
    const FiveTuple tuple = tupleOf(items[i]);
    if (!tuple.addresses) continue;
    const bool four = tuple.addressSize == 4;
    std::memset(keys[i], 0, kMaxTupleKey);
    writeTupleKey(tuple, keys[i], four ? kShortKey : kMaxTupleKey);
    sorter.add((four ? kIpv4 : kIpv6) + (tuple.ports ? 0 : kIpv4NoPorts), keys[i], i);
  }
  sorter.match(*this, count, slots);
}

void RuleSet::matchFrames(const Frame* frames, unsigned count, uint32_t* slots) const {
  matchItems(frames, count, slots);
}

void RuleSet::matchPackets(const rte_mbuf* const* packets, unsigned count, uint32_t* slots) const {
  matchItems(packets, count, slots);
}

void RuleSet::matchKeys(const uint8_t* keys, unsigned keySize, unsigned count,
                        uint32_t* slots) const {
  if (keySize <= kShortKey && tries_[kIpv4]) {
    const uint8_t* pointers[kBatch];
    for (unsigned i = 0; i < count; i++, keys += keySize) pointers[i] = keys;
    if (count > 0) tries_[kIpv4]->classify(pointers, slots, count);
    return;
  }
  Sorter sorter;
  uint8_t shortened[kBatch][kShortKey];
  for (unsigned i = 0; keySize > kShortKey && i < count; i++, keys += keySize) {
    if (isMappedIpv4(keys) && isMappedIpv4(keys + 16)) {
      std::memcpy(shortened[i], keys + 12, 4);
      // The destination's last four bytes, the ports and the protocol lie together.
      std::memcpy(shortened[i] + 4, keys + 28, 9);
      sorter.add(kIpv4, shortened[i], i);
    } else {
      sorter.add(kIpv6, keys, i);
    }
  }
  sorter.match(*this, count, slots);
}

const CountedRule* RuleSet::find(int32_t id) const {
  auto at = std::partition_point(rules_.begin(), rules_.end(),
                                 [id](const auto& counted) { return counted->rule.id < id; });
  return at != rules_.end() && (*at)->rule.id == id ? at->get() : nullptr;
}

size_t RuleSet::memory() const {
  size_t bytes = 0;
  for (unsigned lane = 0; lane < kLanes; lane++) {
    const bool shared = lane >= kIpv4NoPorts && tries_[lane] == tries_[lane - kIpv4NoPorts];
    if (tries_[lane] && !shared) bytes += tries_[lane]->memory();
  }
  return bytes;
}

}  // namespace dpdk::classify
