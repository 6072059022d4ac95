#pragma once

#include <map>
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

}  // namespace dpdk
