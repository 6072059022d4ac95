#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "route/prefix.h"

namespace dpdk {

// A number for each pair of next hop and prefix length. A large table has few such pairs, so the
// latest are kept where they are found without a search.
class HopMap {
 public:
  std::optional<uint32_t> find(Hop hop, uint8_t depth) const {
    const Key key{hop, depth};
    Recent& recent = recent_[placeOf(key)];
    if (recent.key == key) return recent.number;
    auto found = all_.find(key);
    if (found == all_.end()) return std::nullopt;
    recent = {key, found->second};
    return found->second;
  }
  void add(Hop hop, uint8_t depth, uint32_t number) { all_.emplace(Key{hop, depth}, number); }
  void erase(Hop hop, uint8_t depth) {
    all_.erase({hop, depth});
    recent_[placeOf({hop, depth})] = {};
  }
  size_t size() const { return all_.size(); }

 private:
  using Key = std::pair<Hop, uint8_t>;
  struct Recent {
    Key key{kNoHop, UINT8_MAX};
    uint32_t number = 0;
  };
  static constexpr unsigned kRecentBits = 10;

  static size_t placeOf(const Key& key) {
    const uint64_t folded = (key.first ^ key.first >> 29) + key.second * 0x9e3779b1ull;
    return folded * 0x9e3779b97f4a7c15 >> (64 - kRecentBits);
  }

  std::map<Key, uint32_t> all_;
  mutable std::vector<Recent> recent_ = std::vector<Recent>(1 << kRecentBits);
};

// The ids that a FIB stores, one for each pair of next hop and prefix length in use. With the
// length in it a route's id never equals its parent's, which DPDK's group handling gets wrong.
class HopIds {
 public:
  // DPDK zeroes a group as it frees it, so a reader that finds this must look again.
  static constexpr uint32_t kStale = 0;
  static constexpr uint32_t kMiss = 1;
  static constexpr uint32_t kReserved = 2;

  explicit HopIds(uint32_t capacity)
      : capacity_(capacity), hops_(new std::atomic<Hop>[capacity]()), entries_(kReserved) {
    hops_[kStale] = hops_[kMiss] = kNoHop;
  }

  bool hasRoomFor(Hop hop, uint8_t depth) const {
    return ids_.size() + kReserved < capacity_ || ids_.find(hop, depth);
  }

  uint32_t acquire(Hop hop, uint8_t depth) {
    const std::optional<uint32_t> known = ids_.find(hop, depth);
    uint32_t id = known.value_or(entries_.size());
    if (!known) {
      if (free_.empty()) {
        entries_.emplace_back();
      } else {
        id = free_.back();
        free_.pop_back();
      }
      ids_.add(hop, depth, id);
      entries_[id].depth = depth;
      hops_[id] = hop;
    }
    entries_[id].routes++;
    return id;
  }

  void release(uint32_t id) {
    if (--entries_[id].routes > 0) return;
    ids_.erase(hop(id), depth(id));
    free_.push_back(id);
  }

  // For lcores: the next hop of each id.
  const std::atomic<Hop>* hops() const { return hops_.get(); }
  Hop hop(uint32_t id) const { return hops_[id]; }
  uint8_t depth(uint32_t id) const { return entries_[id].depth; }

 private:
  struct Entry {
    uint32_t routes = 0;
    uint8_t depth = 0;
  };

  const uint32_t capacity_;
  const std::unique_ptr<std::atomic<Hop>[]> hops_;
  std::vector<Entry> entries_;
  std::vector<uint32_t> free_;
  HopMap ids_;
};

}  // namespace dpdk
