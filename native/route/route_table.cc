#include "route/route_table.h"

#include <algorithm>

#include "eal/grace.h"
#include "eal/runtime.h"

namespace dpdk {
namespace {

constexpr Family kFamilies[] = {kIpv4, kIpv6};
constexpr const char* kUser = "a route table";

// Sorted routes also load several times faster, as each one follows a path that is in cache.
void sortKeepingLast(std::vector<Route>& routes) {
  if (!std::is_sorted(routes.begin(), routes.end())) std::stable_sort(routes.begin(), routes.end());
  auto same = [](const Route& a, const Route& b) { return a.samePrefix(b); };
  routes.erase(routes.begin(), std::unique(routes.rbegin(), routes.rend(), same).base());
}

std::vector<Route> merged(const Fib* old, std::vector<Route> added) {
  if (old) {
    std::vector<Route> kept = old->routes();
    added.insert(added.begin(), kept.begin(), kept.end());
  }
  sortKeepingLast(added);
  return added;
}

}  // namespace

RouteTable::RouteTable(uint32_t capacity, uint32_t maxRoutes)
    : Resource("the route table"), capacity_{capacity, capacity}, maxRoutes_(maxRoutes) {
  requireRuntime();
}

std::unique_lock<std::mutex> RouteTable::lockForChange() const {
  std::unique_lock guard(mutex_);
  if (closed()) throw Failure(EBADF, "routes", "the route table is closed", "create a new one");
  if (loading_) {
    throw Failure(EBUSY, "routes", "the route table is loading", "await load() first");
  }
  return guard;
}

void RouteTable::requireRoom(size_t routes) const {
  if (routes <= maxRoutes_) return;
  throw Failure(
      ENOSPC, "routes",
      text("the route table holds at most ", maxRoutes_, " routes, and this makes ", routes),
      maxRoutes_ < kMaxRoutes ? "delete routes, or raise maxRoutes" : "delete routes");
}

void RouteTable::publish(Family family, std::shared_ptr<Fib> fib) {
  live_[family] = fib.get();
  retire(std::exchange(fibs_[family], std::move(fib)));
}

void RouteTable::releaseUnusedPorts() {
  for (uint16_t id = 0; id < RTE_MAX_ETHPORTS; id++) {
    auto uses = [id](const auto& fib) { return fib && fib->usesPort(id); };
    if (ports_[id] && !uses(fibs_[kIpv4]) && !uses(fibs_[kIpv6])) ports_[id] = {};
  }
}

bool RouteTable::set(Family family, const Route& route, std::shared_ptr<Port> port,
                     bool mustExist) {
  auto guard = lockForChange();
  Fib* fib = fibs_[family].get();
  size_t total = size(kIpv4) + size(kIpv6);
  if ((mustExist || total >= maxRoutes_) &&
      (!fib || fib->find(route.address, route.depth) == kNoHop)) {
    if (mustExist) return false;
    requireRoom(total + 1);
  }

  Use<Port>& held = ports_[port->id()];
  Use<Port> use = held.get() == port.get() ? Use<Port>() : Use<Port>(port, kUser);
  if (!fib || !fib->set(route)) {
    publish(family, Fib::create(family, merged(fib, {route}), capacity_[family]));
  }
  if (use) held = std::move(use);
  releaseUnusedPorts();
  return true;
}

bool RouteTable::setIfRoom(Family family, const Route& route) {
  auto guard = lockForChange();
  return fibs_[family] && fibs_[family]->set(route);
}

bool RouteTable::erase(Family family, Address address, uint8_t depth) {
  auto guard = lockForChange();
  if (!fibs_[family] || !fibs_[family]->erase(address, depth)) return false;
  releaseUnusedPorts();
  return true;
}

void RouteTable::load(RoutesByFamily routes, const std::vector<std::shared_ptr<Port>>& ports,
                      bool replace) {
  // Declared before the lock, so that the old tables are freed after it is released.
  std::shared_ptr<Fib> old[2], next[2];
  auto guard = lockForChange();
  std::vector<Use<Port>> uses;
  for (const auto& port : ports) uses.emplace_back(port, kUser);
  loadingPorts_ = std::move(uses);
  std::copy_n(fibs_, 2, old);
  loading_ = true;
  guard.unlock();
  try {
    size_t total = 0;
    for (Family family : kFamilies) {
      if (routes[family].empty()) {
        if (!replace) next[family] = old[family];
        if (next[family]) total += next[family]->size();
        continue;
      }
      routes[family] = merged(replace ? nullptr : old[family].get(), std::move(routes[family]));
      total += routes[family].size();
    }
    requireRoom(total);
    for (Family family : kFamilies) {
      if (routes[family].empty()) continue;
      next[family] = Fib::create(family, routes[family], capacity_[family]);
    }
  } catch (const std::exception&) {
    guard.lock();
    loading_ = false;
    loadingPorts_.clear();
    throw;
  }

  guard.lock();
  loading_ = false;
  requireOpen();
  for (auto& use : std::exchange(loadingPorts_, {})) {
    uint16_t id = use->id();
    ports_[id] = std::move(use);
  }
  for (Family family : kFamilies) publish(family, next[family]);
  releaseUnusedPorts();
}

std::optional<Route> RouteTable::match(Family family, Address address) const {
  std::lock_guard guard(mutex_);
  return fibs_[family] ? fibs_[family]->match(address) : std::nullopt;
}

RoutesByFamily RouteTable::sorted() const {
  std::lock_guard guard(mutex_);
  return {merged(fibs_[kIpv4].get(), {}), merged(fibs_[kIpv6].get(), {})};
}

std::vector<uint16_t> RouteTable::ports() const {
  std::lock_guard guard(mutex_);
  std::vector<uint16_t> ids;
  for (const auto& port : ports_) {
    if (port) ids.push_back(port->id());
  }
  return ids;
}

RouteTable::Summary RouteTable::summary() const {
  std::lock_guard guard(mutex_);
  Summary summary;
  for (Family family : kFamilies) {
    if (!fibs_[family]) continue;
    summary.routes[family] = fibs_[family]->size();
    summary.memory += fibs_[family]->memory();
    summary.vectorised |= fibs_[family]->vectorised();
  }
  return summary;
}

void RouteTable::release() noexcept {
  std::lock_guard guard(mutex_);
  loadingPorts_.clear();
  for (Family family : kFamilies) publish(family, nullptr);
  releaseUnusedPorts();
}

}  // namespace dpdk
