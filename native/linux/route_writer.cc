#include "linux/route_writer.h"

#include "eal/grace.h"

namespace dpdk::kernel {
namespace {

// Below this a rebuild costs more for its fixed parts than for its routes.
constexpr size_t kSmallTable = 1 << 17;
constexpr std::chrono::seconds kRestAfterFailedGrowth{10};

Change describe(Family family, const dpdk::Route& route) {
  return {Key(0, family, route.address, route.depth), nullptr, Target::of(route.hop)->route,
          routesOf(family)};
}

}  // namespace

RouteWriter::RouteWriter(uint32_t kernelTable, uint32_t maxRoutes, Warnings& warnings)
    : kernelTable_(kernelTable),
      maxRoutes_(maxRoutes),
      warnings_(warnings),
      table_(0, RouteTable::kMaxRoutes) {}

RouteWriter::Slot* RouteWriter::slotFor(const Value& routes) {
  if (!routes) return nullptr;
  if (auto known = slots_.find(routes.get()); known != slots_.end()) return known->second.get();
  const char* unsupported = nullptr;
  std::optional<Target> target = Target::choose(*as<Routes>(routes), kernelTable_, unsupported);
  if (!target) return nullptr;
  maybeUnused_.push_back(routes.get());
  auto slot = std::make_shared<Slot>(Slot{std::move(*target), routes, unsupported});
  return (slots_[routes.get()] = std::move(slot)).get();
}

void RouteWriter::release(Slot* slot) {
  if (slot->unsupported) counts_.unsupported--;
  if (--slot->uses == 0) maybeUnused_.push_back(slot->routes.get());
}

RouteWriter::Slot* RouteWriter::find(const Key& key) const {
  const Fib* fib = table_.live(key.family);
  return static_cast<Slot*>(Target::of(fib ? fib->find(key.address, key.depth) : kNoHop));
}

// Makes ample room for `more` routes, so that growth takes linear time.
bool RouteWriter::grow(Family family, const dpdk::Route& route, size_t more) {
  const auto now = std::chrono::steady_clock::now();
  if (now < nextGrowth_) return false;
  const size_t size = counts_.routes[family], needed = size + more;
  const size_t ample = std::max({needed + needed / 4, 2 * size, std::min(8 * size, kSmallTable)});
  table_.expect(family, std::min<size_t>(maxRoutes_, ample));
  RoutesByFamily routes;
  routes[family] = {route};
  try {
    table_.load(std::move(routes), {}, false);
  } catch (const std::exception& error) {
    if (!std::exchange(starved_, true)) {
      auto* failure = dynamic_cast<const Failure*>(&error);
      warnings_.add({failure ? failure->code : ENOMEM, "mirror",
                     text("the mirror leaves routes out: ", error.what()),
                     failure ? failure->remedy : "free memory"});
    }
    nextGrowth_ = now + kRestAfterFailedGrowth;
    return false;
  }
  starved_ = false;
  counts_.memory = table_.summary().memory;
  return true;
}

bool RouteWriter::place(const Key& key, Slot& slot, size_t more) {
  Slot* old = find(key);
  if (old == &slot) return true;
  if (!old && !slot.essential && counts_.routes[kIpv4] + counts_.routes[kIpv6] >= maxRoutes_)
    return false;
  const dpdk::Route route{key.address, slot.hop(), key.depth};
  if (!table_.setIfRoom(key.family, route) && !grow(key.family, route, more)) return false;

  if (slot.uses++ == 0 && slot.unsupported) {
    warnings_.add({ENOTSUP, "mirror",
                   text("the route to ", prefixText(key), " has ", slot.unsupported,
                        ", so its packets go to Linux"),
                   slot.unsupported == Target::kBareNexthop
                       ? "set that sysctl to 1, and start again"
                       : "use a plain route, or turn on Linux's own forwarding for these"});
  }
  if (slot.unsupported) counts_.unsupported++;
  old ? release(old) : void(counts_.routes[key.family]++);
  return true;
}

void RouteWriter::remove(const Key& key) {
  Slot* old = find(key);
  if (!old) return;
  table_.erase(key.family, key.address, key.depth);
  counts_.routes[key.family]--;
  release(old);
}

void RouteWriter::retryLeftOut() {
  for (auto entry = leftOut_.begin(); entry != leftOut_.end(); entry = leftOut_.erase(entry)) {
    if (!place(entry->first, *slotFor(entry->second), leftOut_.size())) return;
  }
}

void RouteWriter::sweep() {
  auto unused = std::make_shared<std::vector<std::shared_ptr<Slot>>>();
  for (const Object* routes : std::exchange(maybeUnused_, {})) {
    auto entry = slots_.find(routes);
    if (entry == slots_.end() || entry->second->uses > 0) continue;
    unused->push_back(std::move(entry->second));
    slots_.erase(entry);
  }
  if (unused->empty()) return;
  // Waits for a reader that found one of them before it left the table.
  { std::lock_guard lock(slotsMutex_); }
  retire(std::move(unused));
}

void RouteWriter::apply(std::vector<std::pair<Key, Value>> batch) {
  auto byKey = [](const auto& a, const auto& b) { return a.first < b.first; };
  if (!std::is_sorted(batch.begin(), batch.end(), byKey))
    std::stable_sort(batch.begin(), batch.end(), byKey);
  const bool wasWhole = leftOut_.empty();
  const auto firstIpv6 = std::partition_point(
      batch.begin(), batch.end(), [](auto& each) { return each.first.family == kIpv4; });

  // Additions first, so that no packet falls between a route and the one that takes over from it.
  std::vector<Key> removals;
  for (auto entry = batch.begin(); entry != batch.end(); ++entry) {
    const auto& [key, routes] = *entry;
    if (entry + 1 != batch.end() && entry[1].first == key) continue;
    leftOut_.erase(key);
    Slot* slot = slotFor(routes);
    const size_t more = (key.family == kIpv4 ? firstIpv6 : batch.end()) - entry;
    if (slot && place(key, *slot, more)) continue;
    if (slot) leftOut_.emplace(key, routes);
    removals.push_back(key);
  }
  for (const Key& key : removals) remove(key);
  retryLeftOut();
  sweep();

  counts_.leftOut = leftOut_.size();
  if (!wasWhole || leftOut_.empty() || starved_) return;
  warnings_.add({ENOSPC, "mirror",
                 text("the mirror is full at ", maxRoutes_, " routes, and leaves out ",
                      prefixText(leftOut_.begin()->first), " and any more until there is room"),
                 "delete routes, or raise maxRoutes"});
}

std::optional<Change> RouteWriter::match(Family family, Address address) const {
  std::lock_guard lock(slotsMutex_);
  std::optional<dpdk::Route> route = table_.match(family, address);
  return route ? std::optional(describe(family, *route)) : std::nullopt;
}

std::vector<Change> RouteWriter::list() const {
  std::vector<Change> all;
  for (Family family : {kIpv4, kIpv6}) {
    const Fib* fib = table_.live(family);
    std::vector<dpdk::Route> routes = fib ? fib->routes() : std::vector<dpdk::Route>();
    std::sort(routes.begin(), routes.end());
    for (const dpdk::Route& route : routes) all.push_back(describe(family, route));
  }
  return all;
}

void RouteWriter::close() {
  table_.close();
  std::lock_guard lock(slotsMutex_);
  slots_.clear();
  leftOut_.clear();
}

}  // namespace dpdk::kernel
