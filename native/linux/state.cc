#include "linux/state.h"

#include <algorithm>

#include "linux/route_rules.h"

namespace dpdk::kernel {
namespace {

template <class Test>
bool anyPath(const Route& route, Test test) {
  return std::any_of(route.paths.begin(), route.paths.end(), test);
}

Value plainValue(const Update& update) {
  if (update.deleted) return nullptr;
  if (auto* link = std::get_if<Link>(&update.object)) return std::make_shared<Object>(*link);
  if (auto* own = std::get_if<LocalAddress>(&update.object)) return std::make_shared<Object>(*own);
  auto* neighbour = std::get_if<Neighbour>(&update.object);
  return neighbour ? std::make_shared<Object>(*neighbour) : nullptr;
}

}  // namespace

Value State::find(Subject subject, const Key& key) const {
  auto entry = tables_[subject].find(key);
  return entry == tables_[subject].end() ? nullptr : entry->second;
}

void State::forgetUnused() {
  for (auto entry = shared_.begin(); entry != shared_.end();) {
    entry = entry->use_count() == 1 ? shared_.erase(entry) : std::next(entry);
  }
  forgetAt_ = 2 * shared_.size() + 1024;
}

Value State::share(Routes routes) {
  if (routes.empty()) return nullptr;
  Object object = std::move(routes);
  if (auto known = shared_.find(object); known != shared_.end()) return *known;
  if (shared_.size() >= forgetAt_) forgetUnused();
  return *shared_.insert(std::make_shared<Object>(std::move(object))).first;
}

template <class Edit>
Change State::edit(Table& table, const Update& update, Edit editRoutes) {
  // Dumps and bulk loads come mostly in order.
  const bool last = table.empty() || table.rbegin()->first < update.key;
  auto place = last ? table.end() : table.lower_bound(update.key);
  const bool known = place != table.end() && place->first == update.key;
  Change change{update.key, known ? place->second : nullptr, nullptr, update.subject};
  if (isRoutes(update.subject)) {
    Routes routes = known ? *as<Routes>(change.before) : Routes();
    editRoutes(routes);
    change.after = share(std::move(routes));
  } else {
    change.after = plainValue(update);
  }
  if (change.after) {
    table.insert_or_assign(place, update.key, change.after);
  } else if (known) {
    table.erase(place);
  }
  return change;
}

Subjects State::apply(const Update& update, std::vector<Change>& changes) {
  Change change =
      edit(tables_[update.subject], update, [&](Routes& routes) { applyToRoutes(routes, update); });
  Subjects doubtful = unannounced(update, change);
  if (!same(change.before, change.after)) changes.push_back(std::move(change));
  return doubtful;
}

bool State::addDumped(Table& dump, const Update& update, bool evenIfThere) {
  bool there = false;
  edit(dump, update, [&](Routes& routes) {
    there = appendToRoutes(routes, std::get<Route>(update.object), evenIfThere);
  });
  return there;
}

void State::replay(Table& dump, const Update& update) {
  edit(dump, update, [&](Routes& routes) { applyToRoutes(routes, update); });
}

template <class Test>
Subjects State::routesIf(Test test) {
  for (const Value& routes : shared_) {
    const Routes& list = *as<Routes>(routes);
    if (routes.use_count() > 1 && std::any_of(list.begin(), list.end(), test))
      return kRouteSubjects;
  }
  return 0;
}

// When a link or an address goes, Linux deletes the IPv4 routes that depend on it and marks paths
// of either family dead, all without a message. It revives paths as silently.
Subjects State::unannounced(const Update& update, const Change& change) {
  const Key& key = update.key;
  auto throughLink = [&](const Route& route) {
    return anyPath(route, [&](const Path& path) { return path.index == key.index; });
  };
  if (update.subject == kLinks) {
    const Link *before = as<Link>(change.before), *after = as<Link>(change.after);
    if (!before || (after && after->up == before->up && after->carrier == before->carrier &&
                    after->mtu >= std::min(before->mtu, 1280u))) {
      return 0;
    }
    return routesIf(throughLink) | (after ? 0 : bit(kAddresses) | bit(kNeighbours));
  }
  // The same message tells of a replaced route and of a change in the nexthop object of any route.
  if (isRoutes(update.subject)) {
    const Routes* before = as<Routes>(change.before);
    if (!before) return 0;
    const bool unclear =
        (std::get<Route>(update.object).nexthopId && replacesOneOfSeveral(*before, update)) ||
        mayMeanATwin(*before, update);
    return unclear ? bit(update.subject) : 0;
  }
  if (update.subject != kAddresses) return 0;
  // The loss of its last IPv6 address is the only sign of disable_ipv6 on a link.
  const auto other = tables_[kAddresses].lower_bound(Key(key.index, kIpv6));
  const bool cutsLink =
      key.family == kIpv4 || other == tables_[kAddresses].end() || other->first.index != key.index;
  Subjects routes = routesIf([&](const Route& route) {
    if (update.deleted) return route.source == key.address || (cutsLink && throughLink(route));
    return anyPath(route, [&](const Path& path) { return path.dead && path.index == key.index; });
  });
  return (routes & bit(routesOf(key.family))) |
         (update.deleted && update.ambiguous ? bit(kAddresses) : 0);
}

Subjects State::touchNexthop(uint32_t id) {
  return routesIf([id](const Route& route) { return route.nexthopId == id; });
}

std::vector<Change> State::differences(Subject subject, const Table& dump) const {
  std::vector<Change> changes;
  const Table& table = tables_[subject];
  auto old = table.begin();
  for (const auto& [key, value] : dump) {
    for (; old != table.end() && old->first < key; ++old) {
      changes.push_back({old->first, old->second, nullptr, subject});
    }
    const Value& before = old != table.end() && old->first == key ? (old++)->second : Value();
    if (!same(before, value)) changes.push_back({key, before, value, subject});
  }
  for (; old != table.end(); ++old) changes.push_back({old->first, old->second, nullptr, subject});
  return changes;
}

void State::commit(const Change& change) {
  Table& table = tables_[change.subject];
  if (change.after) {
    table.insert_or_assign(table.end(), change.key, change.after);
  } else {
    table.erase(change.key);
  }
}

}  // namespace dpdk::kernel
