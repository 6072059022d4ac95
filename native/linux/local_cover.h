#pragma once

#include <set>

#include "linux/objects.h"

namespace dpdk::kernel {

// Linux tries its local table before any other, so a prefix there (`ip route add local`) hides the
// longer ones of other tables. Only IPv4's main table is searched together with it.
class LocalCover {
 public:
  using Batch = std::vector<std::pair<Key, Value>>;

  explicit LocalCover(uint32_t table) : table_(table) {}

  // Adds to the batch what the change leaves visible. `all` has every route of the family.
  void filter(const Change& change, const Table& all, Batch& batch);

 private:
  Value visible(const Key& key, const Value& routes) const;
  // Returns whether that is news.
  bool record(const Key& key, bool covers);

  const uint32_t table_;
  // By family and depth.
  std::map<uint8_t, std::set<Address>> covers_[2];
};

}  // namespace dpdk::kernel
