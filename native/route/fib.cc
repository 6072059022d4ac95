#include "route/fib.h"

#include <rte_branch_prediction.h>
#include <rte_pause.h>

#include <algorithm>
#include <utility>

#include "support/failure.h"

namespace dpdk {
namespace {

constexpr unsigned kFirstGroupLevel = 24;
// DPDK holds a few groups for the length of a change. It allocates them 64 at a time.
constexpr uint32_t kSpareGroups = 64;

bool reachesTop(Address address, uint8_t depth) { return address == maskOf(depth); }

// Doubling keeps the cost of growth linear; large tables grow by less, to spare memory.
uint32_t withHeadroom(size_t used, uint32_t least) {
  return std::max<size_t>(least,
                          used + std::min<size_t>(used, std::max<size_t>(used / 4, 1 << 17)));
}

// There is a group for each whole-byte prefix, from /24 on, that has a longer route inside it.
size_t countGroups(const std::vector<Route>& sorted) {
  size_t groups = 0;
  std::optional<Address> latest[128 / 8];
  for (const Route& route : sorted) {
    if (reachesTop(route.address, route.depth)) continue;
    for (unsigned level = kFirstGroupLevel; level < route.depth; level += 8) {
      Address group = route.address & maskOf(level);
      groups += std::exchange(latest[level / 8], group) != group;
    }
  }
  return groups;
}

// The most that DPDK may believe them to need: it can count a group for each route that shares it.
size_t countUnsharedGroups(const std::vector<Route>& routes) {
  size_t groups = 0;
  for (const Route& route : routes) {
    for (unsigned level = kFirstGroupLevel; level < route.depth; level += 8) groups++;
  }
  return groups;
}

size_t countIds(const std::vector<Route>& routes) {
  HopMap seen;
  for (const Route& route : routes) {
    if (!seen.find(route.hop, route.depth)) seen.add(route.hop, route.depth, 0);
  }
  return HopIds::kReserved + seen.size();
}

}  // namespace

struct Fib::Plan {
  Plan(Family family, const std::vector<Route>& routes, uint32_t capacity, bool unshared)
      : groups(countGroups(routes)) {
    const size_t needed = unshared ? countUnsharedGroups(routes) : groups;
    if (needed > kMaxGroups) {
      throw Failure(ENOSPC, "rte_fib",
                    text("the routes need ", needed,
                         " groups of prefixes longer than /24, and a "
                         "table holds ",
                         kMaxGroups),
                    "aggregate the longest prefixes");
    }
    size_t idsNeeded = countIds(routes);
    // IPv6 routes are mostly longer than /32, and take a group or two each.
    size_t groupsWanted = std::max<size_t>(needed, family == kIpv6 ? 2 * size_t{capacity} : 0);
    // Unused groups cost address space only, so a table has all that its entries can number.
    constexpr uint32_t kNarrow = FibLibrary::kNarrowLimit - kSpareGroups;
    shape.wide = std::max(idsNeeded, groupsWanted) > kNarrow - kNarrow / 8;
    ids = shape.wide ? withHeadroom(idsNeeded, 2 * kNarrow) : kNarrow;
    shape.groups =
        shape.wide ? std::min(kMaxGroups, withHeadroom(groupsWanted, 2 * kNarrow)) : kNarrow;
    shape.groups = RTE_ALIGN_CEIL(shape.groups, 64) + kSpareGroups;
    shape.routes = std::max(capacity, withHeadroom(routes.size(), 4096));
    shape.missId = HopIds::kMiss;
  }

  FibShape shape;
  size_t groups;
  uint32_t ids;
};

Fib::Fib(Family family, const Plan& plan)
    : family_(family),
      shape_(plan.shape),
      heap_(FibLibrary::memoryFor(family, shape_), "the route table"),
      library_(FibLibrary::create(family, shape_, heap_.name(), heap_.socket())),
      ids_(plan.ids),
      groups_(plan.groups) {
  top_.fill(kNoHop);
  for (auto& hop : fallback_) hop = kNoHop;
}

std::shared_ptr<Fib> Fib::create(Family family, const std::vector<Route>& routes,
                                 uint32_t capacity) {
  for (bool unshared : {false, true}) {
    std::shared_ptr<Fib> fib(new Fib(family, Plan(family, routes, capacity, unshared)));
    if (fib->fill(routes)) return fib;
  }
  throw Failure(ENOSPC, "rte_fib", "DPDK has no group left for these routes",
                "aggregate the longest prefixes");
}

bool Fib::fill(const std::vector<Route>& routes) {
  for (const Route& route : routes) {
    if (reachesTop(route.address, route.depth)) {
      setTop(route.depth, route.hop);
    } else if (!insert(route)) {
      return false;
    }
  }
  return true;
}

void Fib::beginChange() { version_.fetch_add(1, std::memory_order_seq_cst); }

void Fib::count(Hop hop, int change) {
  if (hop == kNoHop) return;
  size_ += change;
  if (portOf(hop) < RTE_MAX_ETHPORTS) routesByPort_[portOf(hop)] += change;
}

bool Fib::insert(const Route& route) {
  const uint32_t id = ids_.acquire(route.hop, route.depth);
  const bool added = library_->add(route.address, route.depth, id);
  added ? count(route.hop, +1) : ids_.release(id);
  return added;
}

// Returns whether there was a route before.
bool Fib::setTop(uint8_t depth, Hop hop) {
  beginChange();
  Hop before = std::exchange(top_[depth], hop);
  count(before, -1);
  count(hop, +1);
  Hop longest = kNoHop;
  for (unsigned ones = 0; ones <= addressBits(family_); ones++) {
    if (top_[ones] != kNoHop) longest = top_[ones];
    fallback_[ones].store(longest, std::memory_order_release);
  }
  return before != kNoHop;
}

// The groups that this prefix, which must not be in the table, would share with no other.
unsigned Fib::groupsOnlyFor(Address address, uint8_t depth) const {
  unsigned groups = 0;
  for (unsigned level = (depth - 1) / 8 * 8; level >= kFirstGroupLevel; level -= 8) {
    if (library_->hasLongerWithin(address & maskOf(level), level)) break;
    groups++;
  }
  return groups;
}

bool Fib::set(const Route& route) {
  if (reachesTop(route.address, route.depth)) {
    setTop(route.depth, route.hop);
    return true;
  }
  std::optional<uint32_t> before = library_->find(route.address, route.depth);
  unsigned groups = before ? 0 : groupsOnlyFor(route.address, route.depth);
  if (!ids_.hasRoomFor(route.hop, route.depth) || (!before && size_ >= shape_.routes) ||
      groups_ + groups + kSpareGroups > shape_.groups) {
    return false;
  }
  beginChange();
  if (!insert(route)) return false;
  groups_ += groups;
  if (before) {
    count(ids_.hop(*before), -1);
    ids_.release(*before);
  }
  return true;
}

bool Fib::erase(Address address, uint8_t depth) {
  if (reachesTop(address, depth)) return setTop(depth, kNoHop);
  std::optional<uint32_t> id = library_->find(address, depth);
  if (!id) return false;
  beginChange();
  library_->remove(address, depth);
  groups_ -= groupsOnlyFor(address, depth);
  count(ids_.hop(*id), -1);
  ids_.release(*id);
  return true;
}

Hop Fib::find(Address address, uint8_t depth) const {
  if (reachesTop(address, depth)) return top_[depth];
  std::optional<uint32_t> id = library_->find(address, depth);
  return id ? ids_.hop(*id) : kNoHop;
}

std::optional<Route> Fib::match(Address address) const {
  uint32_t word = address >> 96;
  uint8_t bytes[16];
  writeAddress(address, bytes);
  uint64_t id;
  library_->lookup(family_ == kIpv4 ? static_cast<void*>(&word) : bytes, &id, 1);
  if (id != HopIds::kMiss) {
    return Route{address & maskOf(ids_.depth(id)), ids_.hop(id), ids_.depth(id)};
  }
  for (int depth = leadingZeros(~address); depth >= 0; depth--) {
    if (top_[depth] != kNoHop) return Route{maskOf(depth), top_[depth], uint8_t(depth)};
  }
  return std::nullopt;
}

std::vector<Route> Fib::routes() const {
  std::vector<Route> all;
  all.reserve(size_ + 1);
  library_->forEach([&](Address address, uint8_t depth, uint32_t id) {
    all.push_back({address, ids_.hop(id), depth});
  });
  for (unsigned depth = 0; depth < top_.size(); depth++) {
    if (top_[depth] != kNoHop) all.push_back({maskOf(depth), top_[depth], uint8_t(depth)});
  }
  return all;
}

bool Fib::tryLookup(uint8_t* keys, Hop* hops, unsigned count) const {
  uint64_t version = version_.load(std::memory_order_acquire);
  library_->lookup(keys, hops, count);
  const std::atomic<Hop>* hopOf = ids_.hops();
  for (unsigned i = 0; i < count; i++) {
    uint64_t id = hops[i];
    if (likely(id >= HopIds::kReserved)) {
      hops[i] = hopOf[id].load(std::memory_order_relaxed);
      continue;
    }
    if (id == HopIds::kStale) return false;
    Address address = family_ == kIpv4 ? Address{reinterpret_cast<uint32_t*>(keys)[i]} << 96
                                       : readAddress(keys + 16 * i);
    hops[i] = fallback_[leadingZeros(~address)].load(std::memory_order_relaxed);
  }
  std::atomic_thread_fence(std::memory_order_acquire);
  return version == version_.load(std::memory_order_relaxed);
}

void Fib::lookup(void* keys, Hop* hops, unsigned count) const {
  auto* bytes = static_cast<uint8_t*>(keys);
  if (likely(tryLookup(bytes, hops, count))) return;
  // One lookup is much shorter than one change, so this ends however fast changes come.
  for (unsigned i = 0; i < count; i++) {
    while (!tryLookup(bytes + i * addressBits(family_) / 8, hops + i, 1)) rte_pause();
  }
}

}  // namespace dpdk
