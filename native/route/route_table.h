#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "ethdev/port.h"
#include "route/fib.h"
#include "support/resource.h"

namespace dpdk {

using RoutesByFamily = std::array<std::vector<Route>, 2>;

// A Fib for each family. To grow or to load in bulk it builds a new one beside the old, publishes
// it in one store, and retires the old one through RCU.
class RouteTable final : public Resource {
 public:
  static constexpr uint32_t kMaxRoutes = 1 << 22;

  RouteTable(uint32_t capacity, uint32_t maxRoutes);

  // With `mustExist` it returns false for a prefix that has no route yet.
  bool set(Family family, const Route& route, std::shared_ptr<Port> port, bool mustExist);
  // For a hop that names no port. Returns false where set() would rebuild the table.
  bool setIfRoom(Family family, const Route& route);
  // The room that the family's next rebuild makes. Not during a load.
  void expect(Family family, uint32_t capacity) { capacity_[family] = capacity; }
  bool erase(Family family, Address address, uint8_t depth);
  // All or nothing; of two routes for one prefix the later wins. Blocks, and refuses other changes
  // meanwhile. `ports` are those that the routes name.
  void load(RoutesByFamily routes, const std::vector<std::shared_ptr<Port>>& ports, bool replace);

  std::optional<Route> match(Family family, Address address) const;
  RoutesByFamily sorted() const;
  std::vector<uint16_t> ports() const;

  struct Summary {
    size_t routes[2] = {};
    size_t memory = 0;
    bool vectorised = false;
  };
  Summary summary() const;

  // For lcores, valid until their next quiescent state. Null until the family has had a route.
  const Fib* live(Family family) const { return live_[family].load(std::memory_order_acquire); }
  void lookup(Family family, void* keys, Hop* hops, unsigned count) const {
    if (count == 0) return;
    const Fib* fib = live(family);
    fib ? fib->lookup(keys, hops, count) : void(std::fill_n(hops, count, kNoHop));
  }

 private:
  void release() noexcept override;
  bool blocksOthers() const override { return true; }
  std::unique_lock<std::mutex> lockForChange() const;
  void requireRoom(size_t routes) const;
  size_t size(Family family) const { return fibs_[family] ? fibs_[family]->size() : 0; }
  void publish(Family family, std::shared_ptr<Fib> fib);
  void releaseUnusedPorts();

  std::atomic<const Fib*> live_[2] = {};
  uint32_t capacity_[2];
  const uint32_t maxRoutes_;

  alignas(RTE_CACHE_LINE_SIZE) mutable std::mutex mutex_;
  std::shared_ptr<Fib> fibs_[2];
  // A port with routes cannot be closed, so its id cannot pass to another.
  Use<Port> ports_[RTE_MAX_ETHPORTS];
  // Those of the load under way, which a close must not have to wait for.
  std::vector<Use<Port>> loadingPorts_;
  bool loading_ = false;
};

}  // namespace dpdk
