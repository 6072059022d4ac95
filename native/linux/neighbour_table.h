#pragma once

#include <set>

#include "hash/hash.h"
#include "linux/follower.h"
#include "linux/token_bucket.h"
#include "linux/warnings.h"

namespace dpdk::kernel {

// The MAC addresses that Linux knows, for lcores, and their way to ask it for more.
class NeighbourTable {
 public:
  // A MAC address in the low 48 bits, or 0 for none.
  using Word = uint64_t;
  static constexpr Word kStale = Word{1} << 48;

  NeighbourTable(uint32_t capacity, Follower& follower, Warnings& warnings);

  // Each thread that looks up needs a reader of its own.
  std::unique_ptr<Reader> newReader() const { return hash_.newReader(); }
  Word find(Reader& reader, const Key& key) const;
  // Changes after any entry has.
  uint64_t version() const { return version_.load(std::memory_order_acquire); }
  uint32_t size() const { return hash_.size(); }
  // Asks Linux to resolve a neighbour, or to check a stale one. It may be refused under load.
  void want(const Key& key, bool gateway) noexcept;

  // On the follower's thread.
  void change(const Key& key, const Neighbour* neighbour);
  void serve(const State& state, RequestSocket& socket);

 private:
  bool put(const Key& key, Word word);

  Hash hash_;
  Follower& follower_;
  Warnings& warnings_;
  alignas(RTE_CACHE_LINE_SIZE) std::atomic<uint64_t> version_{1};

  alignas(RTE_CACHE_LINE_SIZE) std::map<Key, Word> leftOut_;
  int lastError_ = 0;
  TokenBucket unknownHosts_;

  std::mutex mutex_;
  std::map<Key, bool> wanted_;
};

// An lcore's view of the table, which remembers the neighbours that it has met lately.
class NeighbourCache {
 public:
  explicit NeighbourCache(NeighbourTable& table) : table_(table), reader_(table.newReader()) {}

  // Before each burst.
  void refresh() { version_ = table_.version(); }
  uint64_t version() const { return version_; }

  NeighbourTable::Word find(const Key& key, bool gateway) {
    const uint64_t folded = static_cast<uint64_t>(key.address >> 64) ^ key.address ^ key.index;
    Line& line = lines_[folded * 0x9e3779b97f4a7c15 >> 56];
    if (likely(line.version == version_ && line.key == key)) return line.word;
    line = {key, version_, table_.find(*reader_, key)};
    // Linux sees none of the traffic, and would let the entry go without ever checking it.
    if (line.word & NeighbourTable::kStale) table_.want(key, gateway);
    return line.word;
  }

 private:
  struct Line {
    Key key;
    uint64_t version = 0;
    NeighbourTable::Word word = 0;
  };

  NeighbourTable& table_;
  const std::unique_ptr<Reader> reader_;
  uint64_t version_ = 0;
  std::array<Line, 256> lines_;
};

}  // namespace dpdk::kernel
