#pragma once

#include <chrono>
#include <unordered_map>

#include "linux/target.h"
#include "linux/warnings.h"
#include "route/route_table.h"

namespace dpdk::kernel {

// Keeps a RouteTable of targets equal to the routes that it is given. One thread changes it.
class RouteWriter {
 public:
  RouteWriter(uint32_t kernelTable, uint32_t maxRoutes, Warnings& warnings);

  // The routes that each of these prefixes has now. Of two for one prefix the later counts.
  void apply(std::vector<std::pair<Key, Value>> batch);
  // Whether some prefixes wait for memory, so that apply() should be called again in a while.
  bool starved() const { return starved_ && !leftOut_.empty(); }
  std::vector<Change> list() const;
  void close();

  // For any thread.
  const RouteTable& table() const { return table_; }
  std::optional<Change> match(Family family, Address address) const;
  struct Counts {
    std::atomic<size_t> routes[2] = {}, leftOut{0}, unsupported{0}, memory{0};
  };
  const Counts& counts() const { return counts_; }

 private:
  struct Slot : Target {
    Value routes;  // keeps its address from naming another list
    const char* unsupported = nullptr;
    size_t uses = 0;
  };

  Slot* slotFor(const Value& routes);
  void release(Slot* slot);
  Slot* find(const Key& key) const;
  bool place(const Key& key, Slot& slot, size_t more);
  bool grow(Family family, const dpdk::Route& route, size_t more);
  void remove(const Key& key);
  void retryLeftOut();
  void sweep();

  const uint32_t kernelTable_, maxRoutes_;
  Warnings& warnings_;
  RouteTable table_;
  // Held to take a slot out, and by other threads to read one.
  mutable std::mutex slotsMutex_;
  std::unordered_map<const Object*, std::shared_ptr<Slot>> slots_;
  std::vector<const Object*> maybeUnused_;
  std::map<Key, Value> leftOut_;
  bool starved_ = false;
  std::chrono::steady_clock::time_point nextGrowth_;
  Counts counts_;
};

}  // namespace dpdk::kernel
