#include <bitset>
#include <utility>

#include "route/route_table.h"
#include "support/binding.h"

namespace dpdk {
namespace {

// How a route crosses to and from JavaScript; lib/route/record.ts has the same layout.
struct __attribute__((packed)) RouteRecord {
  uint8_t address[16];
  Hop hop;
  Family family;
  uint8_t depth;

  Route route() const { return {readAddress(address) & maskOf(depth), hop, depth}; }

  void assign(Family of, const Route& from) {
    writeAddress(from.address, address);
    hop = from.hop;
    family = of;
    depth = from.depth;
  }
};

void check(const RouteRecord& record) {
  if (record.family > kIpv6 || record.depth > addressBits(record.family)) {
    throw Failure(EINVAL, "addon", "malformed route record");
  }
}

RouteRecord& oneRecord(const Arg& arg) {
  Bytes bytes = arg.bytes();
  if (bytes.size != sizeof(RouteRecord)) arg.refuse("one route record");
  auto& record = *reinterpret_cast<RouteRecord*>(bytes.data);
  check(record);
  return record;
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
    ports.set(portOf(record.hop));
  }
  void release() noexcept override {}

  const size_t expected;
  RoutesByFamily routes;
  std::bitset<UINT16_MAX + 1> ports;
};

}  // namespace

void bindRouteTable(Napi::Object exports) {
  define(exports, "routesCreate", [](const Call& call) {
    return handles::add(
        std::make_shared<RouteTable>(call[0].integer<uint32_t>(0, RouteTable::kMaxRoutes),
                                     call[1].integer<uint32_t>(1, RouteTable::kMaxRoutes)));
  });

  define(exports, "routesSet", [](const Call& call) {
    const RouteRecord record = oneRecord(call[1]);
    auto port = call[2].resource<Port>();
    if (portOf(record.hop) != port->id()) call[2].refuse("the route's port");
    return call[0].resource<RouteTable>()->set(record.family, record.route(), port,
                                               call[3].boolean());
  });

  define(exports, "routesDelete", [](const Call& call) {
    const RouteRecord record = oneRecord(call[1]);
    return call[0].resource<RouteTable>()->erase(record.family, record.route().address,
                                                 record.depth);
  });

  // Overwrites the record with the route that matches its address.
  define(exports, "routesMatch", [](const Call& call) {
    RouteRecord& record = oneRecord(call[1]);
    auto route = call[0].resource<RouteTable>()->match(record.family, record.route().address);
    if (route) record.assign(record.family, *route);
    return route.has_value();
  });

  define(exports, "routeBatchCreate", [](const Call& call) {
    return handles::add(
        std::make_shared<RouteBatch>(call[0].integer<uint32_t>(0, RouteTable::kMaxRoutes)));
  });

  define(exports, "routeBatchAdd", [](const Call& call) {
    auto batch = call[0].resource<RouteBatch>();
    Bytes bytes = call[1].bytes();
    auto* records = reinterpret_cast<const RouteRecord*>(bytes.data);
    for (size_t i = 0; i < bytes.size / sizeof(RouteRecord); i++) batch->add(records[i]);
  });

  define(exports, "routesLoad", [](const Call& call) {
    auto batch = call[1].resource<RouteBatch>();
    std::vector<std::shared_ptr<Port>> ports;
    for (const Arg& port : call[2].list()) {
      batch->ports.reset(ports.emplace_back(port.resource<Port>())->id());
    }
    if (batch->ports.any()) call[2].refuse("the ports of all the routes");
    return inBackground(call.env, [table = call[0].resource<RouteTable>(), ports,
                                   routes = std::exchange(batch->routes, {}),
                                   replace = call[3].boolean()]() mutable {
      table->load(std::move(routes), ports, replace);
    });
  });

  define(exports, "routesList", [](const Call& call) {
    RoutesByFamily routes = call[0].resource<RouteTable>()->sorted();
    size_t count = routes[kIpv4].size() + routes[kIpv6].size();
    auto buffer = Napi::Buffer<uint8_t>::New(call.env, count * sizeof(RouteRecord));
    auto* record = reinterpret_cast<RouteRecord*>(buffer.Data());
    for (Family family : {kIpv4, kIpv6}) {
      for (const Route& route : routes[family]) (record++)->assign(family, route);
    }
    return buffer;
  });

  define(exports, "routesPorts",
         [](const Call& call) { return call[0].resource<RouteTable>()->ports(); });

  define(exports, "routesInfo", [](const Call& call) {
    RouteTable::Summary summary = call[0].resource<RouteTable>()->summary();
    Record info(call.env);
    info("ipv4", summary.routes[kIpv4])("ipv6", summary.routes[kIpv6]);
    return info("memory", summary.memory)("vectorised", summary.vectorised).value();
  });
}

}  // namespace dpdk
