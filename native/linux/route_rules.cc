#include "linux/route_rules.h"

#include <linux/rtnetlink.h>

#include <algorithm>

namespace dpdk::kernel {
namespace {

using Place = Routes::iterator;

// Linux tries a route with a source prefix or a type of service before one without.
bool ranksBefore(const Route& a, const Route& b) {
  return std::tie(a.table, b.fromDepth, a.from, b.tos, a.metric) <
         std::tie(b.table, a.fromDepth, b.from, a.tos, b.metric);
}

bool hasWay(const Route& route, const Path& way) {
  return std::any_of(route.paths.begin(), route.paths.end(),
                     [&](const Path& path) { return path.sameWay(way); });
}

// Paths die and come back without notice, and a nexthop object changes under its routes.
bool sameIpv4(const Route& a, const Route& b) {
  auto traits = [](const Route& route) {
    return std::tie(route.protocol, route.scope, route.source, route.mtu, route.nexthopId);
  };
  auto samePath = [](const Path& x, const Path& y) { return x.sameWay(y) && x.weight == y.weight; };
  if (traits(a) != traits(b)) return false;
  return a.nexthopId ||
         (a.type == b.type && a.encapsulates == b.encapsulates &&
          std::equal(a.paths.begin(), a.paths.end(), b.paths.begin(), b.paths.end(), samePath));
}

// In IPv6 each path is a route of its own, and a message may name any of them.
bool overlapIpv6(const Route& a, const Route& b) {
  if (a.nexthopId || b.nexthopId) return a.nexthopId == b.nexthopId;
  if (a.paths.empty()) return b.paths.empty();
  return std::any_of(a.paths.begin(), a.paths.end(), [&](auto& path) { return hasWay(b, path); });
}

bool joinsMultipath(const Route& route) {
  return !route.nexthopId && route.protocol != RTPROT_RA && !route.paths.empty() &&
         route.paths[0].gateway;
}

void removePaths(Routes& routes, Place place, const Route& named) {
  auto& paths = place->paths;
  paths.erase(
      std::remove_if(paths.begin(), paths.end(), [&](auto& path) { return hasWay(named, path); }),
      paths.end());
  // A message about a single path has no place for its weight.
  if (paths.size() == 1) paths[0].weight = 1;
  if (paths.empty() || place->nexthopId) routes.erase(place);
}

}  // namespace

void applyToRoutes(Routes& routes, const Update& update) {
  const Route& route = std::get<Route>(update.object);
  const bool six = update.key.family == kIpv6;
  auto [first, last] = std::equal_range(routes.begin(), routes.end(), route, ranksBefore);
  Place place = std::find(first, last, route);
  if (place == last) {
    place = std::find_if(first, last, [&](const Route& known) {
      return six ? overlapIpv6(known, route) : sameIpv4(known, route);
    });
  }

  if (update.deleted) {
    if (place == last) return;
    if (six) return removePaths(routes, place, route);
    routes.erase(place);
    return;
  }
  // IPv6 replaces the first of a kind, even if that makes two alike.
  if ((update.flags & NLM_F_REPLACE) && (place == last || six)) {
    place = std::find_if(first, last, [&](const Route& known) {
      return six && joinsMultipath(known) == joinsMultipath(route);
    });
    if (place == last) place = first;
  }
  if (place != last) {
    *place = route;
  } else {
    routes.insert(six || (update.flags & NLM_F_APPEND) ? last : first, route);
  }
}

bool appendToRoutes(Routes& routes, const Route& route, bool evenIfThere) {
  auto [first, last] = std::equal_range(routes.begin(), routes.end(), route, ranksBefore);
  const bool there = std::find(first, last, route) != last;
  if (!there || evenIfThere) routes.insert(last, route);
  return there;
}

bool replacesOneOfSeveral(const Routes& routes, const Update& update) {
  if (update.deleted || !(update.flags & NLM_F_REPLACE)) return false;
  auto [first, last] =
      std::equal_range(routes.begin(), routes.end(), std::get<Route>(update.object), ranksBefore);
  return last - first > 1;
}

bool mayMeanATwin(const Routes& routes, const Update& update) {
  if (update.key.family != kIpv4) return false;
  const Route& route = std::get<Route>(update.object);
  auto [first, last] = std::equal_range(routes.begin(), routes.end(), route, ranksBefore);
  const auto alike =
      std::count_if(first, last, [&](auto& known) { return sameIpv4(known, route); });
  if (update.deleted) return alike > 1;
  return alike > 0 &&
         (update.flags & NLM_F_REPLACE ? last - first > 1 : update.flags & NLM_F_CREATE);
}

}  // namespace dpdk::kernel
