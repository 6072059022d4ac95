#include "linux/events_binding.h"

#include <unordered_map>

namespace dpdk {
namespace {

using namespace kernel;
using kernel::Route;

enum class EventType {
  kReady,
  kUnbound,
  kMark,
  kLink,              // a LinkEntry
  kLinkRemoved,       // likewise
  kMac,               // a number
  kMtu,               // likewise
  kAddressAdded,      // a prefix and its scope
  kAddressRemoved,    // likewise
  kRouteAdded,        // a prefix and a RouteEntry, which equal routes share
  kRouteRemoved,      // likewise
  kNeighbourAdded,    // an address and a NeighbourEntry
  kNeighbourRemoved,  // likewise
};

struct LinkEntry {
  std::string name;
  uint32_t index;
  bool up, carrier;
  uint64_t mac;
  uint32_t mtu;
  CROSSES(name, index, up, carrier, mac, mtu)
};

struct NeighbourEntry {
  uint64_t mac;
  bool permanent;
  CROSSES(mac, permanent)
};

struct PathEntry {
  uint32_t interfaceIndex, weight;
  bool dead;
  std::optional<std::string> gateway;
  CROSSES(interfaceIndex, weight, dead, gateway)
};

struct RouteEntry {
  uint32_t type, table, metric, protocol;
  std::vector<PathEntry> nextHops = {};
  std::optional<uint32_t> mtu = {}, tos = {};
  std::optional<std::string> source = {}, from = {};
  CROSSES(type, table, metric, protocol, nextHops, mtu, tos, source, from)
};

class Encoder {
 public:
  explicit Encoder(Napi::Env env) : env_(env), items_(Napi::Array::New(env)) {}

  Napi::Value result() const { return items_; }

  void add(const EventQueue::Entry& entry) {
    port_ = entry.port;
    if (entry.kind == entry.kReady) return emit(EventType::kReady, 0, 0);
    if (entry.kind == entry.kUnbound) return emit(EventType::kUnbound, 0, 0);
    if (entry.kind == entry.kMark) return emit(EventType::kMark, 0, 0);
    const Change& change = entry.change;
    if (change.subject == kLinks) return addLink(change);
    if (isRoutes(change.subject)) return addRoutes(change, entry.index);
    if (change.subject == kNeighbours) return addNeighbour(change);
    // Becoming the primary address is no news.
    if (change.before && change.after) return;
    const Value& address = change.after ? change.after : change.before;
    emit(change.after ? EventType::kAddressAdded : EventType::kAddressRemoved,
         prefixText(change.key), as<LocalAddress>(address)->scope);
  }

 private:
  Napi::Value convert(Napi::Value made) const { return made; }
  template <class T>
  Napi::Value convert(const T& value) const {
    return toJs(env_, value);
  }

  template <class First, class Second>
  void emit(EventType type, const First& first, const Second& second) {
    for (Napi::Value item :
         {convert(static_cast<int>(type)), convert(port_), convert(first), convert(second)})
      items_[size_++] = item;
  }

  void addLink(const Change& change) {
    const Link *before = as<Link>(change.before), *after = as<Link>(change.after);
    const Link& link = after ? *after : *before;
    const LinkEntry entry{link.name, change.key.index, link.up, link.carrier, link.mac, link.mtu};
    if (!after) return emit(EventType::kLinkRemoved, entry, 0);
    if (!before || std::tie(before->name, before->up, before->carrier) !=
                       std::tie(link.name, link.up, link.carrier)) {
      emit(EventType::kLink, entry, 0);
    }
    if (!before || before->mac != link.mac) emit(EventType::kMac, link.mac, 0);
    if (!before || before->mtu != link.mtu) emit(EventType::kMtu, link.mtu, 0);
  }

  void addNeighbour(const Change& change) {
    const Neighbour *before = as<Neighbour>(change.before), *after = as<Neighbour>(change.after);
    if (before && after && before->mac == after->mac && before->permanent == after->permanent)
      return;
    for (const Neighbour* each : {before, after}) {
      if (!each) continue;
      emit(each == before ? EventType::kNeighbourRemoved : EventType::kNeighbourAdded,
           addressText(change.key.family, change.key.address),
           NeighbourEntry{each->mac, each->permanent});
    }
  }

  void addRoutes(const Change& change, uint32_t index) {
    const Routes *before = as<Routes>(change.before), *after = as<Routes>(change.after);
    auto addMissing = [&](EventType type, const Routes* routes, const Routes* from) {
      for (size_t i = 0; routes && i < routes->size(); i++) {
        const Route& route = (*routes)[i];
        if (index && !route.concerns(index)) continue;
        if (from && std::count(from->begin(), from->end(), route) >
                        std::count(routes->begin(), routes->begin() + i, route))
          continue;
        emit(type, prefixText(change.key), describe(route, change.key.family));
      }
    };
    addMissing(EventType::kRouteRemoved, before, after);
    addMissing(EventType::kRouteAdded, after, before);
  }

  Napi::Value describe(const Route& route, Family family) {
    Napi::Value& known = routes_[family][&route];
    if (!known.IsEmpty()) return known;
    RouteEntry entry{route.type, route.table, route.metric, route.protocol};
    for (const Path& path : route.paths) {
      entry.nextHops.push_back({path.index, path.weight, path.dead, std::nullopt});
      if (path.gateway) entry.nextHops.back().gateway = addressText(path.family, path.gateway);
    }
    if (route.mtu) entry.mtu = route.mtu;
    if (route.tos) entry.tos = route.tos;
    if (route.source) entry.source = addressText(family, route.source);
    if (route.fromDepth) entry.from = prefixText(Key(0, family, route.from, route.fromDepth));
    return known = toJs(env_, entry);
  }

  const Napi::Env env_;
  Napi::Array items_;
  uint32_t size_ = 0;
  uint16_t port_ = 0;
  std::unordered_map<const Route*, Napi::Value> routes_[2];
};

}  // namespace

Napi::Value Js<KernelEvents>::to(Napi::Env env, const KernelEvents& events) {
  Encoder encoder(env);
  for (const EventQueue::Entry& entry : events.entries) encoder.add(entry);
  return encoder.result();
}

std::string Js<KernelEvents>::type(Declarations& out, Way way) {
  Js<EventType>::type(out, way);
  return arrayType(join({"number", "string", Js<LinkEntry>::type(out, way),
                         Js<RouteEntry>::type(out, way), Js<NeighbourEntry>::type(out, way)},
                        " | "),
                   way);
}

}  // namespace dpdk
