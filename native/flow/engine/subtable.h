#pragma once

#include <rte_hash.h>

#include "eal/table_memory.h"
#include "flow/engine/rule.h"

namespace dpdk::flow {

// Packets that are looked up together. `best` and `order` are the match so far.
struct Batch {
  static constexpr unsigned kSize = 64;
  static constexpr unsigned kMostCandidates = 4 * kSize;

  // Compares the candidates with the match so far, and forgets them.
  void resolve();

  rte_mbuf** packets;
  Headers headers[kSize];
  Rule* best[kSize];
  uint64_t order[kSize];
  uint64_t floor[kSize];  // the least order that may match, which a passthru raises
  // Rules whose key a packet has. They are read as late as can be, once they are in the cache.
  unsigned candidateCount = 0;
  void* candidates[kMostCandidates];  // each the first Link of a chain
  uint8_t candidateOf[kMostCandidates];
};

// The rules of one group that have one shape, by key in an rte_hash. One thread at a time changes
// it, while any number of lcoreGrace() readers look up.
class Subtable {
 public:
  // More rules with one key would be searched one by one.
  static constexpr unsigned kLongestChain = 1024;

  explicit Subtable(Shape wanted) : shape(std::move(wanted)) {}

  const Shape shape;

  // Adds candidates for the packets with these indexes.
  void lookUp(Batch& batch, const uint8_t* indexes, unsigned count) const;
  // No rule here has a lower order.
  uint64_t leastOrder() const { return leastOrder_.load(std::memory_order_relaxed); }

  uint32_t hashOf(const uint32_t* key) const;
  // How many rules have this key, and at least the most that any key has.
  unsigned chainLength(const uint32_t* key) const;
  unsigned longestChain() const { return longestChain_; }

  // Makes room for that many more keys at once.
  void reserve(size_t keys);
  void insert(Link& link, const uint32_t* key);
  // Does nothing for a link that is not there.
  void remove(Link& link, const uint32_t* key) noexcept;
  bool empty() const { return keys_ == 0; }

 private:
  // A deleted key keeps its slot and its bit, and when slots run out a new index is built.
  struct Index {
    Index(size_t slots, unsigned keyBytes);
    bool add(const uint32_t* key, uint32_t hash, Link* head);
    // Looks up some of the packets with a bit in `wanted`, and returns the bits of the others.
    uint64_t find(Batch& batch, uint64_t wanted, const uint32_t* keys, unsigned keyWords,
                  const uint32_t* hashes) const;

    const size_t capacity;
    size_t used = 0;
    const TableHeap heap;
    std::unique_ptr<rte_hash, void (*)(rte_hash*)> table{nullptr, rte_hash_free};
    // A bit for each hash that is there, which settles most misses for a tenth of a lookup's cost.
    const uint32_t filterMask;
    std::vector<std::atomic<uint64_t>> filter;
  };

  template <unsigned kWords>
  void lookUpWith(Batch& batch, const uint8_t* indexes, unsigned count) const;
  void rebuild(size_t capacity);

  std::atomic<const Index*> published_{nullptr};
  std::atomic<uint64_t> leastOrder_{UINT64_MAX};
  std::shared_ptr<Index> index_;
  size_t keys_ = 0;
  unsigned longestChain_ = 1;
};

}  // namespace dpdk::flow
