#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "route/hop_map.h"

namespace dpdk {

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
