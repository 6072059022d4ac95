#include "linux/local_cover.h"

#include <linux/rtnetlink.h>

namespace dpdk::kernel {
namespace {

bool hasLocal(const Value& routes) {
  const Routes* list = as<Routes>(routes);
  return list && std::any_of(list->begin(), list->end(), [](const Route& route) {
           return route.table == RT_TABLE_LOCAL && route.type != RTN_THROW;
         });
}

}  // namespace

bool LocalCover::record(const Key& key, bool covers) {
  auto& byDepth = covers_[key.family];
  if (covers) return byDepth[key.depth].insert(key.address).second;
  auto entry = byDepth.find(key.depth);
  if (entry == byDepth.end() || !entry->second.erase(key.address)) return false;
  if (entry->second.empty()) byDepth.erase(entry);
  return true;
}

Value LocalCover::visible(const Key& key, const Value& routes) const {
  for (const auto& [depth, addresses] : covers_[key.family]) {
    if (depth < key.depth && addresses.count(key.address & maskOf(depth)))
      return hasLocal(routes) ? routes : nullptr;
  }
  return routes;
}

void LocalCover::filter(const Change& change, const Table& all, Batch& batch) {
  const Key& key = change.key;
  batch.emplace_back(key, visible(key, change.after));
  if (key.family == kIpv4 && table_ == RT_TABLE_MAIN) return;
  if (key.depth == addressBits(key.family) || !record(key, hasLocal(change.after))) return;
  for (auto inner = all.upper_bound(key);
       inner != all.end() && (inner->first.address & maskOf(key.depth)) == key.address; ++inner) {
    batch.emplace_back(inner->first, visible(inner->first, inner->second));
  }
}

}  // namespace dpdk::kernel
