// Frames through the route and linuxRoute nodes, and the policer on the way to Linux.
// Each part of an input is a Frame, and together they are one burst.
#include <sched.h>

#include <cstdio>

#include "ethdev/probe.h"
#include "graph/nodes/route_node.h"
#include "linux/nodes/linux_route_node.h"
#include "mbuf/input_port.h"
#include "rig.h"
#include "route/forwarding_checks.h"
#include "routing_checks.h"

namespace fuzz {
namespace {

using namespace dpdk;
using namespace dpdk::kernel;

// seeds.js sends a packet to each of these routes. The ports are net_null, so nothing is sent.
constexpr char kNetwork[] = R"(
link add in address 02:00:00:00:00:fe type veth peer name out
link add unbound type veth peer name down
link set in up
link set out mtu 1400 up
link set unbound up
address add 10.0.0.1/24 dev in
address add 10.0.1.1/24 dev out
address add fd00::1/64 dev in nodad
address add fd00:1::1/64 dev out nodad
neighbour add 10.0.0.2 lladdr 02:00:00:00:00:02 dev in
neighbour add 10.0.1.2 lladdr 02:00:00:00:01:02 dev out
neighbour add fd00::2 lladdr 02:00:00:00:00:02 dev in
neighbour add fd00:1::2 lladdr 02:00:00:00:01:02 dev out
route add 128.0.0.0/1 via 10.0.0.2
route add 20.0.0.0/16 via 10.0.1.2
route add 20.1.0.0/16 via 10.0.1.2 mtu 68
route add 20.2.0.0/16 via 10.0.1.2 mtu 577
route add 20.3.0.0/16 nexthop via 10.0.0.2 nexthop via 10.0.1.2 weight 2
route add 20.4.0.0/16 via 10.0.1.3
route add 20.5.0.0/16 dev unbound
route add blackhole 20.6.0.0/16
route add unreachable 20.7.0.0/16
route add prohibit 20.8.0.0/16
route add 8000::/1 via fd00::2
route add 2001:0::/32 via fd00:1::2
route add 2001:1::/32 via fd00:1::2 mtu 1280
route add 2001:3::/32 nexthop via fd00::2 nexthop via fd00:1::2 weight 2
route add 2001:4::/32 via fd00:1::3
route add blackhole 2001:6::/32
route add unreachable 2001:7::/32
route add prohibit 2001:8::/32
)";

std::shared_ptr<Port> addPort(const std::string& name) {
  DeviceRequest request;
  request.name = request.devargs = name;
  return probe(request).at(0);
}

std::shared_ptr<Mirror> mirrorNetwork(const std::shared_ptr<Proxy>& proxy) {
  FILE* ip = popen("ip -batch -", "w");
  std::fputs(kNetwork, ip);
  REQUIRE(pclose(ip) == 0);

  proxy->bind({{addPort("net_null0"), true}}, "in");
  proxy->bind({{addPort("net_null1"), true}}, "out");
  auto mirror = std::make_shared<Mirror>(proxy, MirrorConfig{254, 1024, 1024}, [] {});
  // Linux adds the local route of an IPv6 address a moment later.
  for (const Address own : {Address{0xfd00} << 112 | 1, Address{0xfd000001} << 96 | 1}) {
    do {
      mirror->sync(nullptr);
    } while (mirror->routes().match(kIpv6, own)->key.depth < 128);
  }
  // With the tables frozen, an input does the same each time.
  proxy->follower().stop();
  return mirror;
}

struct Router {
  Router() {
    auto mirror = mirrorNetwork(proxy);
    auto table = std::make_shared<RouteTable>(16, 16);
    const Hop hop = MacWord{{{2, 0, 0, 0, 1, 2}}, 1}.bits();
    table->set(kIpv4, {Address{20} << 120, hop, 8}, Port::byId(1), false);
    table->set(kIpv6, {Address{0x2001} << 112, hop, 16}, Port::byId(1), false);

    rig.addSource({1, 2});
    rig.add("linuxRoute", {3, 4}, [this, mirror](const Placement& placement) {
      auto made = std::make_unique<LinuxRouteNode>(placement, mirror, 1e9);
      node = made.get();
      return made;
    });
    rig.add("route", {3}, [table](const Placement& placement) {
      return std::make_unique<RouteNode>(placement, table);
    });
    rig.addSink("forward");
    rig.addSink("linux");
    rig.start();
  }

  // A packet that is held counts as made once more, when it is let go.
  int64_t unaccounted() const {
    int64_t count = 0;
    for (unsigned index : {1, 2}) {
      const NodeCounters& counters = rig.lcore->node(index).counters();
      count += counters.made - counters.handedOver;
      for (uint64_t dropped : counters.dropped) count -= dropped;
    }
    return count;
  }

  Rig rig;
  LinuxRouteNode* node;
  const std::shared_ptr<Proxy> proxy = std::make_shared<Proxy>(
      1 << 20, [] {}, std::weak_ptr<EventQueue>());
  Policer policer{{1e9, 1e9, 1e9, 1e9}, proxy->sessions};
} * router;

// Fragments and errors inherit this field, which so tells which frame they came from.
uint16_t& numberOf(rte_mbuf* packet) {
  return *RTE_MBUF_DYNFIELD(packet, inputPortOffset(), uint16_t*);
}

rte_mbuf* feed(const Frame& frame, unsigned number) {
  rte_mbuf* packet = frame.toMbuf();
  packet->port = frame.choice >> 1 & 3;
  numberOf(packet) = number;

  const FrameView view{rte_pktmbuf_mtod(packet, uint8_t*), packet->data_len, packet->pkt_len};
  if (isPlainIpv4(view) || isPlainIpv6(view)) REQUIRE(checkForwardable(view) == Drop::kNone);
  if (frame.choice & 8) router->proxy->sessions.learn(view.data, view.contiguous);
  router->policer.admit(view.data, view.contiguous, rte_rdtsc());

  router->rig.feed(frame.choice & 1, packet);
  return packet;
}

void check(const Bytes& given, const rte_mbuf* original, const std::vector<Rig::Arrival>& results) {
  std::vector<Bytes> frames;
  for (const auto& [sink, packet] : results) {
    frames.push_back(bytesOf(packet));
    if (sink == "forward") REQUIRE(packet->pkt_len <= 14 + 1500);
  }
  if (frames.size() > 1) return checkFragments(given, frames);
  if (results[0].packet != original) return checkError(given, frames[0]);
  results[0].sink == "forward" ? checkForwarded(given, frames[0]) : REQUIRE(frames[0] == given);
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  REQUIRE(unshare(CLONE_NEWNET) == 0);
  startEal();
  router = new Router;
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  std::vector<Frame> frames;
  std::vector<const rte_mbuf*> originals;
  for (const Bytes& part : partsOf(data, size, 8))
    originals.push_back(feed(frames.emplace_back(part), originals.size()));

  const int64_t before = router->unaccounted();
  router->node->beginWalk();
  const std::vector<Rig::Arrival> arrivals = router->rig.walk();
  router->node->settle(nullptr);
  REQUIRE(frames.size() + router->unaccounted() - before == arrivals.size());

  std::map<unsigned, std::vector<Rig::Arrival>> results;
  for (const auto& arrival : arrivals) results[numberOf(arrival.packet)].push_back(arrival);
  for (const auto& [number, own] : results) check(frames.at(number).bytes, originals[number], own);
  for (const auto& arrival : arrivals) rte_pktmbuf_free(arrival.packet);
  REQUIRE(allMbufsAreFree());
  return 0;
}

}  // namespace fuzz
