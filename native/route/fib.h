#pragma once

#include <rte_common.h>

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "eal/private_heap.h"
#include "route/fib_library.h"
#include "route/hop_ids.h"

namespace dpdk {

// The routes of one family, in a table of fixed size. One thread changes it while lcores read.
//
// DPDK reuses a freed group at once (22.11 has no RCU hook, and rte_fib6 none before 25.11), so a
// lookup that spans two changes could follow a group to another prefix's next hop. Every change
// therefore starts by advancing `version_`, and a reader that sees it move looks again. Within one
// change an address finds only its old or its new next hop, so readers never wait for the writer.
class Fib {
 public:
  static constexpr uint32_t kMaxGroups = 1 << 21;
  // Readable bytes that must follow IPv6 keys, as a lookup on a reused group may run past its key.
  static constexpr size_t kKeySlack = 256;

  // `routes` are sorted and distinct. There will be room for more, and at least for `capacity`.
  static std::shared_ptr<Fib> create(Family family, const std::vector<Route>& routes,
                                     uint32_t capacity);

  // Adds or replaces. Returns false, with nothing changed, when a new table is needed.
  bool set(const Route& route);
  bool erase(Address address, uint8_t depth);

  // The hop of exactly that prefix, or kNoHop.
  Hop find(Address address, uint8_t depth) const;
  std::optional<Route> match(Address address) const;
  // Unsorted.
  std::vector<Route> routes() const;
  size_t size() const { return size_; }
  size_t memory() const { return heap_.size() + library_->treeMemory(); }
  bool vectorised() const { return library_->vectorised(); }
  bool usesPort(uint16_t port) const { return routesByPort_[port] > 0; }

  // For lcores. Keys are as FibLibrary takes them; an address with no route gets kNoHop.
  void lookup(void* keys, Hop* hops, unsigned count) const;

 private:
  struct Plan;
  Fib(Family family, const Plan& plan);

  bool tryLookup(uint8_t* keys, Hop* hops, unsigned count) const;
  void beginChange();
  bool fill(const std::vector<Route>& routes);
  bool insert(const Route& route);
  void count(Hop hop, int change);
  bool setTop(uint8_t depth, Hop hop);
  unsigned groupsOnlyFor(Address address, uint8_t depth) const;

  const Family family_;
  const FibShape shape_;
  PrivateHeap heap_;
  const std::unique_ptr<FibLibrary> library_;
  HopIds ids_;

  // Prefixes that reach the last address, the default route among them, are kept out of DPDK's
  // table: its range arithmetic wraps on them and overwrites other routes. They only ever match
  // when nothing in the table does, so a miss falls back on them by the address's leading ones.
  std::array<std::atomic<Hop>, 129> fallback_;
  alignas(RTE_CACHE_LINE_SIZE) std::atomic<uint64_t> version_{0};

  alignas(RTE_CACHE_LINE_SIZE) std::array<Hop, 129> top_;  // by depth
  size_t size_ = 0;
  uint32_t groups_ = 0;
  uint32_t routesByPort_[RTE_MAX_ETHPORTS] = {};
};

}  // namespace dpdk
