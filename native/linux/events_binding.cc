#include "linux/events_binding.h"

#include <unordered_map>

namespace dpdk::kernel {
namespace {

// lib/linux/decode.ts lists the kinds of entry and then these. Each removal follows its addition.
enum Type {
  kLink = EventQueue::Entry::kChange,
  kLinkRemoved,
  kMac,
  kMtu,
  kAddress,
  kRoute = kAddress + 2,
  kNeighbour = kRoute + 2,
};

class Encoder {
 public:
  explicit Encoder(Napi::Env env) : env_(env), items_(Napi::Array::New(env)) {}

  Napi::Value result() const { return items_; }

  void add(const EventQueue::Entry& entry) {
    port_ = entry.port;
    if (entry.kind != entry.kChange) return emit(entry.kind, 0, 0);
    const Change& change = entry.change;
    if (change.subject == kLinks) return addLink(change);
    if (isRoutes(change.subject)) return addRoutes(change, entry.index);
    if (change.subject == kNeighbours) return addNeighbour(change);
    // Becoming the primary address is no news.
    if (change.before && change.after) return;
    const Value& address = change.after ? change.after : change.before;
    emit(kAddress + !change.after, prefixText(change.key), as<LocalAddress>(address)->scope);
  }

 private:
  template <class First, class Second>
  void emit(int type, const First& first, const Second& second) {
    for (Napi::Value item :
         {toJs(env_, type), toJs(env_, port_), toJs(env_, first), toJs(env_, second)})
      items_[size_++] = item;
  }

  void addLink(const Change& change) {
    const Link *before = as<Link>(change.before), *after = as<Link>(change.after);
    const Link& link = after ? *after : *before;
    Record record(env_);
    record("name", link.name)("index", change.key.index)("up", link.up)("carrier", link.carrier);
    record("mac", link.mac)("mtu", link.mtu);
    if (!after) return emit(kLinkRemoved, record.value(), 0);
    if (!before || std::tie(before->name, before->up, before->carrier) !=
                       std::tie(link.name, link.up, link.carrier)) {
      emit(kLink, record.value(), 0);
    }
    if (!before || before->mac != link.mac) emit(kMac, link.mac, 0);
    if (!before || before->mtu != link.mtu) emit(kMtu, link.mtu, 0);
  }

  void addNeighbour(const Change& change) {
    const Neighbour *before = as<Neighbour>(change.before), *after = as<Neighbour>(change.after);
    if (before && after && before->mac == after->mac && before->permanent == after->permanent)
      return;
    for (const Neighbour* each : {before, after}) {
      if (!each) continue;
      emit(kNeighbour + (each == before), addressText(change.key.family, change.key.address),
           Record(env_)("mac", each->mac)("permanent", each->permanent).value());
    }
  }

  void addRoutes(const Change& change, uint32_t index) {
    const Routes *before = as<Routes>(change.before), *after = as<Routes>(change.after);
    auto addMissing = [&](int type, const Routes* routes, const Routes* from) {
      for (size_t i = 0; routes && i < routes->size(); i++) {
        const Route& route = (*routes)[i];
        if (index && !route.concerns(index)) continue;
        if (from && std::count(from->begin(), from->end(), route) >
                        std::count(routes->begin(), routes->begin() + i, route))
          continue;
        emit(type, prefixText(change.key), describe(route, change.key.family));
      }
    };
    addMissing(kRoute + 1, before, after);
    addMissing(kRoute, after, before);
  }

  Napi::Value describe(const Route& route, Family family) {
    Napi::Value& known = routes_[family][&route];
    if (!known.IsEmpty()) return known;
    std::vector<Napi::Value> paths;
    for (const Path& path : route.paths) {
      Record record(env_);
      record("interfaceIndex", path.index)("weight", path.weight)("dead", path.dead);
      if (path.gateway) record("gateway", addressText(path.family, path.gateway));
      paths.push_back(record.value());
    }
    Record record(env_);
    record("type", route.type)("table", route.table)("metric", route.metric);
    record("protocol", route.protocol)("nextHops", paths);
    if (route.mtu) record("mtu", route.mtu);
    if (route.tos) record("tos", route.tos);
    if (route.source) record("source", addressText(family, route.source));
    if (route.fromDepth) record("from", prefixText(Key(0, family, route.from, route.fromDepth)));
    return known = record.value();
  }

  const Napi::Env env_;
  Napi::Array items_;
  uint32_t size_ = 0;
  uint16_t port_ = 0;
  std::unordered_map<const Route*, Napi::Value> routes_[2];
};

}  // namespace

Napi::Value eventsToJs(Napi::Env env, const std::vector<EventQueue::Entry>& entries) {
  Encoder encoder(env);
  for (const EventQueue::Entry& entry : entries) encoder.add(entry);
  return encoder.result();
}

}  // namespace dpdk::kernel
