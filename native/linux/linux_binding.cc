#include "eal/handle_binding.h"
#include "linux/events_binding.h"
#include "linux/mirror.h"
#include "support/waker.h"

namespace dpdk {
namespace {

using namespace kernel;
using QueueId = std::shared_ptr<EventQueue>;
using ProxyId = std::shared_ptr<Proxy>;
using MirrorId = std::shared_ptr<Mirror>;
using Wanted = Within<Subjects, 0, kAllSubjects>;

constexpr const char* kWaker = "node-dpdk linux";
constexpr uint32_t kMaxNeighbours = 1 << 22;

// 4 or 16 bytes.
Key toKey(uint32_t index, Bytes address) {
  if (address.size != 4 && address.size != 16) refuse("address", "4 or 16 bytes");
  uint8_t padded[16] = {};
  std::memcpy(padded, address.data, address.size);
  return Key(index, address.size == 4 ? kIpv4 : kIpv6, readAddress(padded));
}

const Binding queues([](Addon& addon) {
  addon.declarations.constants("Subjects", {{"links", bit(kLinks)},
                                            {"addresses", bit(kAddresses)},
                                            {"routes", kRouteSubjects},
                                            {"neighbours", bit(kNeighbours)},
                                            {"all", kAllSubjects}});
  addon.define("queueCreate(subjects, wake)", [](Wanted subjects, Callback<void()> wake) {
    return own(std::make_shared<EventQueue>(subjects, wakerOf(wake, kWaker)));
  });
  addon.define("queueWant(queue, subjects)",
               [](QueueId queue, Wanted subjects) { queue->subjects = subjects; });
  // Undefined when the queue is empty. The list may be empty when it is not.
  addon.define("queueTake(queue, most)", [](QueueId queue, Within<uint16_t, 1> most) {
    KernelEvents events{queue->take(most)};
    return events.entries.empty() ? std::nullopt : std::optional(std::move(events));
  });
});

struct ProxyStats {
  uint64_t overflows, dumps;
  CROSSES(overflows, dumps)
};

const Binding proxies([](Addon& addon) {
  addon.define("proxyOpen(bufferBytes, onWarning, queue)",
               [](Within<int, 1> bytes, Callback<void()> onWarning, QueueId queue) {
                 return own(std::make_shared<Proxy>(bytes, wakerOf(onWarning, kWaker), queue));
               });
  addon.define("proxyCreate(proxy, member, name)",
               [](ProxyId proxy, Proxy::Member member, std::string name) {
                 return inBackground([=] { return proxy->create(member, name); });
               });
  addon.define("proxyBind(proxy, members, name)",
               [](ProxyId proxy, std::vector<Proxy::Member> members, std::string name) {
                 return inBackground([=] { return proxy->bind(members, name); });
               });
  addon.define("proxyUnbind(proxy, port)", [](ProxyId proxy, uint16_t port) {
    return inBackground([=] { proxy->unbind(port); });
  });
  addon.define("proxySetLinkUp(proxy, port, up)", [](ProxyId proxy, uint16_t port, bool up) {
    return inBackground([=] { proxy->setLinkUp(port, up); });
  });
  addon.define("proxySubscribe(proxy, queue)", [](ProxyId proxy, QueueId queue) {
    return inBackground([=] { proxy->subscribe(queue); });
  });
  addon.define("proxyDescribe(proxy, queue, port)",
               [](ProxyId proxy, QueueId queue, uint16_t port) {
                 return inBackground([=] { proxy->describe(*queue, port); });
               });
  addon.define("proxySync(proxy, marked)", [](ProxyId proxy, QueueId marked) {
    return inBackground([=] { proxy->sync(marked.get()); });
  });
  addon.define("proxyStats(proxy)", [](ProxyId proxy) {
    return ProxyStats{proxy->follower().overflows(), proxy->follower().dumps()};
  });
  addon.define("proxyWarnings(proxy)", [](ProxyId proxy) { return proxy->warnings.take(); });
});

struct MirrorSettings {
  Within<uint32_t, 1> table;
  Within<uint32_t, 1, RouteTable::kMaxRoutes> maxRoutes;
  Within<uint32_t, 1, kMaxNeighbours> maxNeighbours;
  CROSSES(table, maxRoutes, maxNeighbours)
};

struct MirrorStats {
  size_t ipv4, ipv6, leftOut, unsupported, neighbours, memory;
  CROSSES(ipv4, ipv6, leftOut, unsupported, neighbours, memory)
};

const Binding mirrors([](Addon& addon) {
  addon.declarations.constants("MirrorLimit", {{"neighbours", kMaxNeighbours}});
  addon.define("mirrorOpen(proxy, settings, onWarning)",
               [](ProxyId proxy, MirrorSettings given, Callback<void()> onWarning) {
                 const MirrorConfig config{given.table, given.maxRoutes, given.maxNeighbours};
                 return own(std::make_shared<Mirror>(proxy, config, wakerOf(onWarning, kWaker)));
               });
  addon.define("mirrorSync(mirror, listing)", [](MirrorId mirror, std::optional<QueueId> listing) {
    return inBackground([=] { mirror->sync(listing ? listing->get() : nullptr); });
  });
  // These three may meet a close, which runs on another thread.
  addon.define("mirrorMatch(mirror, address)", [](MirrorId mirror, Bytes address) {
    const Key key = toKey(0, address);
    const auto visit = mirror->visit();
    KernelEvents found;
    if (auto route = mirror->routes().match(key.family, key.address))
      found.entries.push_back({EventQueue::Entry::kChange, 0, 0, *route});
    return found;
  });
  addon.define("mirrorNeighbour(mirror, interfaceIndex, address)",
               [](MirrorId mirror, uint32_t index, Bytes address) {
                 const Key key = toKey(index, address);
                 const auto visit = mirror->visit();
                 return mirror->findNeighbour(key) & ~NeighbourTable::kStale;
               });
  addon.define("mirrorStats(mirror)", [](MirrorId mirror) {
    const auto visit = mirror->visit();
    const RouteWriter::Counts& counts = mirror->routes().counts();
    return MirrorStats{counts.routes[kIpv4], counts.routes[kIpv6],        counts.leftOut,
                       counts.unsupported,   mirror->neighbours().size(), counts.memory};
  });
  addon.define("mirrorWarnings(mirror)", [](MirrorId mirror) { return mirror->warnings.take(); });
});

}  // namespace
}  // namespace dpdk
