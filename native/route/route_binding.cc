#include <bitset>
#include <utility>

#include "eal/handle_binding.h"
#include "route/route_table.h"

namespace dpdk {
namespace {

using TableId = std::shared_ptr<RouteTable>;
using Count = Within<uint32_t, 0, RouteTable::kMaxRoutes>;

// How a route crosses to and from JavaScript.
struct __attribute__((packed)) RouteRecord {
  uint8_t address[16];
  uint8_t mac[6];
  uint16_t port;
  Family family;
  uint8_t depth;

  Route route() const {
    MacWord hop{{}, port};
    std::memcpy(&hop.mac, mac, sizeof mac);
    return {readAddress(address) & maskOf(depth), hop.bits(), depth};
  }

  void assign(Family of, const Route& from) {
    const MacWord hop = MacWord::from(from.hop);
    writeAddress(from.address, address);
    std::memcpy(mac, &hop.mac, sizeof mac);
    port = hop.number;
    family = of;
    depth = from.depth;
  }
};

void check(const RouteRecord& record) {
  if (record.family > kIpv6 || record.depth > addressBits(record.family)) {
    throw Failure(EINVAL, "addon", "malformed route record");
  }
}

RouteRecord& oneRecord(Bytes bytes) {
  if (bytes.size != sizeof(RouteRecord)) refuse("record", "one route record");
  auto& record = *reinterpret_cast<RouteRecord*>(bytes.data);
  check(record);
  return record;
}

// By DPDK's id, which is all that another thread has of it.
std::shared_ptr<Port> portWithId(uint16_t id, const char* operation) {
  if (auto port = Port::byId(id)) return port;
  throw Failure(ENODEV, operation, text("there is no port ", id), "use the id of an open port");
}

// Routes on their way to one load().
struct RouteBatch final : Resource {
  explicit RouteBatch(size_t count) : Resource("a batch of routes"), expected(count) {}

  void add(const RouteRecord& record) {
    check(record);
    std::vector<Route>& family = routes[record.family];
    // What goes unused costs address space only.
    if (family.empty()) family.reserve(expected);
    family.push_back(record.route());
    ports.set(record.port);
  }

  const size_t expected;
  RoutesByFamily routes;
  std::bitset<UINT16_MAX + 1> ports;
};

struct RouteTableInfo {
  size_t ipv4, ipv6, memory;
  bool vectorised;
  CROSSES(ipv4, ipv6, memory, vectorised)
};

const Binding changing([](Addon& addon) {
  addon.declarations.constants("RouteLimit", {{"routes", RouteTable::kMaxRoutes}});
  addon.declarations.numbers<Family>("Family");
  addon.declarations.constants("RouteLayout", {OFFSET(RouteRecord, address),
                                               OFFSET(RouteRecord, mac),
                                               OFFSET(RouteRecord, port),
                                               OFFSET(RouteRecord, family),
                                               OFFSET(RouteRecord, depth),
                                               {"bytes", sizeof(RouteRecord)}});

  addon.define("routesCreate(capacity, maxRoutes)",
               [](Count capacity, Within<uint32_t, 1, RouteTable::kMaxRoutes> maxRoutes) {
                 return own(std::make_shared<RouteTable>(capacity, maxRoutes));
               });
  addon.define("routesOpen(table)",
               [](Use<RouteTable> table) { return useAs<HandleOf<RouteTable>>(received(table)); });

  addon.define(
      "routesSet(table, record, mustExist)", [](TableId table, Bytes bytes, bool mustExist) {
        const RouteRecord record = oneRecord(bytes);
        return table->set(record.family, record.route(),
                          portWithId(record.port, mustExist ? "replace" : "add"), mustExist);
      });
  addon.define("routesDelete(table, record)", [](TableId table, Bytes bytes) {
    const RouteRecord record = oneRecord(bytes);
    return table->erase(record.family, record.route().address, record.depth);
  });

  addon.define("routeBatchCreate(expected)",
               [](Count expected) { return own(std::make_shared<RouteBatch>(expected)); });
  addon.define("routeBatchAdd(batch, records)", [](std::shared_ptr<RouteBatch> batch, Bytes bytes) {
    auto* records = reinterpret_cast<const RouteRecord*>(bytes.data);
    for (size_t i = 0; i < bytes.size / sizeof(RouteRecord); i++) batch->add(records[i]);
  });
  addon.define("routesLoad(table, batch, replace)",
               [](TableId table, std::shared_ptr<RouteBatch> batch, bool replace) {
                 std::vector<std::shared_ptr<Port>> ports;
                 for (size_t id = 0, left = batch->ports.count(); left > 0; id++) {
                   if (!batch->ports[id]) continue;
                   ports.push_back(portWithId(id, "load"));
                   left--;
                 }
                 return inBackground([=, routes = std::exchange(batch->routes, {})]() mutable {
                   table->load(std::move(routes), ports, replace);
                 });
               });
});

const Binding reading([](Addon& addon) {
  // Overwrites the record with the route that matches its address.
  addon.define("routesMatch(table, record)", [](TableId table, Bytes bytes) {
    RouteRecord& record = oneRecord(bytes);
    auto route = table->match(record.family, record.route().address);
    if (route) record.assign(record.family, *route);
    return route.has_value();
  });

  addon.define("routesList(table)", [](TableId table) {
    const RoutesByFamily routes = table->sorted();
    std::vector<uint8_t> bytes((routes[kIpv4].size() + routes[kIpv6].size()) * sizeof(RouteRecord));
    auto* record = reinterpret_cast<RouteRecord*>(bytes.data());
    for (Family family : {kIpv4, kIpv6}) {
      for (const Route& route : routes[family]) (record++)->assign(family, route);
    }
    return bytes;
  });

  addon.define("routesPorts(table)", [](TableId table) { return table->ports(); });
  addon.define("routesInfo(table)", [](TableId table) {
    const RouteTable::Summary summary = table->summary();
    return RouteTableInfo{summary.routes[kIpv4], summary.routes[kIpv6], summary.memory,
                          summary.vectorised};
  });
});

}  // namespace
}  // namespace dpdk
