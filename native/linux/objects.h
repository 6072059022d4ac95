// What Linux knows of its network, as far as a data plane needs it.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <variant>
#include <vector>

#include "route/prefix.h"

namespace dpdk::kernel {

// Gives a struct == and < over what its fields() lists.
template <class T>
struct Ordered {
  friend bool operator==(const T& a, const T& b) { return a.fields() == b.fields(); }
  friend bool operator!=(const T& a, const T& b) { return !(a == b); }
  friend bool operator<(const T& a, const T& b) { return a.fields() < b.fields(); }
};

// Each is dumped by itself, in this order.
enum Subject : uint8_t { kLinks, kAddresses, kIpv4Routes, kIpv6Routes, kNeighbours, kSubjectCount };
using Subjects = unsigned;
constexpr Subjects bit(Subject subject) { return 1u << subject; }
constexpr Subjects kAllSubjects = bit(kSubjectCount) - 1;
constexpr Subjects kRouteSubjects = bit(kIpv4Routes) | bit(kIpv6Routes);
constexpr bool isRoutes(Subject subject) { return bit(subject) & kRouteSubjects; }
constexpr Subject routesOf(Family family) { return family == kIpv4 ? kIpv4Routes : kIpv6Routes; }

struct Key : Ordered<Key> {
  Key() = default;
  explicit Key(uint32_t link, Family of = kIpv4, Address at = 0, uint8_t length = 0)
      : address(at), index(link), family(of), depth(length) {}

  Address address = 0;
  uint32_t index = 0;  // of the link; 0 for a route
  Family family = kIpv4;
  uint8_t depth = 0;

  auto fields() const { return std::tie(index, family, address, depth); }
};

struct Link : Ordered<Link> {
  std::string name;
  uint64_t mac = 0;  // as MacWord bits
  uint32_t mtu = 0;
  bool up = false;
  bool carrier = false;
  bool ethernet = false;
  bool tunDriver = false;

  auto fields() const { return std::tie(name, mac, mtu, up, carrier, ethernet, tunDriver); }
};

// Only an address that can be used: one that duplicate detection has yet to pass does not count.
struct LocalAddress : Ordered<LocalAddress> {
  uint8_t scope = 0;
  bool secondary = false;

  auto fields() const { return std::tie(scope, secondary); }
};

// Only a neighbour whose MAC address is known.
struct Neighbour : Ordered<Neighbour> {
  uint64_t mac = 0;
  bool permanent = false;
  // Linux will check on it once it is used.
  bool stale = false;

  auto fields() const { return std::tie(mac, permanent, stale); }
};

struct Path : Ordered<Path> {
  Address gateway = 0;  // 0 when the destination is on the link
  uint32_t index = 0;
  uint16_t weight = 1;
  Family family = kIpv4;  // of the gateway
  bool dead = false;

  bool sameWay(const Path& other) const { return gateway == other.gateway && index == other.index; }
  auto fields() const { return std::tie(index, gateway, family, weight, dead); }
};

// A route without its prefix, so that a million prefixes can share a few of these.
struct Route : Ordered<Route> {
  uint32_t table = 0;
  uint32_t metric = 0;
  uint32_t mtu = 0;
  uint32_t nexthopId = 0;
  uint8_t type = 0;
  uint8_t protocol = 0;
  uint8_t scope = 0;
  uint8_t tos = 0;
  uint8_t fromDepth = 0;  // with `from`, the sources that it is limited to
  bool encapsulates = false;
  Address from = 0;
  Address source = 0;  // preferred for what the machine itself sends
  std::vector<Path> paths;

  // One that leads nowhere, such as a blackhole, concerns every link.
  bool concerns(uint32_t link) const {
    return paths.empty() ||
           std::any_of(paths.begin(), paths.end(), [&](auto& path) { return path.index == link; });
  }
  auto fields() const {
    return std::tie(table, metric, paths, type, protocol, scope, tos, mtu, nexthopId, encapsulates,
                    fromDepth, from, source);
  }
};

// The routes of one prefix: by table and metric, and then in the order that Linux tries them.
using Routes = std::vector<Route>;

using Object = std::variant<Link, LocalAddress, Neighbour, Routes>;
// Null for what does not exist.
using Value = std::shared_ptr<const Object>;
using Table = std::map<Key, Value>;

template <class T>
const T* as(const Value& value) {
  return value ? std::get_if<T>(value.get()) : nullptr;
}

inline bool same(const Value& a, const Value& b) { return a == b || (a && b && *a == *b); }

std::string addressText(Family family, Address address);
std::string prefixText(const Key& key);

struct Change {
  Key key;
  Value before, after;
  Subject subject;
};

}  // namespace dpdk::kernel
