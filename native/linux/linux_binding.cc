#include "linux/events_binding.h"
#include "linux/mirror.h"
#include "support/waker.h"

namespace dpdk {
namespace {

using namespace kernel;

std::function<void()> toWake(const Arg& function) {
  return
      [waker = std::make_shared<Waker>(function.function(), "node-dpdk linux")] { waker->wake(); };
}

Proxy::Member toMember(const Arg& member) {
  return {member["port"].resource<Port>(), member["linkUp"].boolean()};
}

std::vector<uint32_t> toNumbers(Proxy::Bound bound) { return {bound.index, bound.passesFrames}; }

// 4 or 16 bytes.
Key toKey(uint32_t index, const Arg& address) {
  const Bytes given = address.bytes();
  if (given.size != 4 && given.size != 16) address.refuse("an address");
  uint8_t padded[16] = {};
  std::memcpy(padded, given.data, given.size);
  return Key(index, given.size == 4 ? kIpv4 : kIpv6, readAddress(padded));
}

Napi::Value takeWarnings(Napi::Env env, Warnings& warnings) {
  std::vector<Napi::Value> errors;
  for (const Failure& failure : warnings.take()) errors.push_back(toError(env, failure));
  return toJs(env, errors);
}

void bindQueue(Napi::Object exports) {
  define(exports, "queueCreate", [](const Call& call) {
    return handles::add(
        std::make_shared<EventQueue>(call[0].integer<Subjects>(0, kAllSubjects), toWake(call[1])));
  });
  define(exports, "queueWant", [](const Call& call) {
    call[0].resource<EventQueue>()->subjects = call[1].integer<Subjects>(0, kAllSubjects);
  });
  // Undefined when the queue is empty. The list may be empty when it is not.
  define(exports, "queueTake", [](const Call& call) {
    auto entries = call[0].resource<EventQueue>()->take(call[1].integer<uint16_t>(1));
    return entries.empty() ? call.env.Undefined() : eventsToJs(call.env, entries);
  });
}

void bindProxy(Napi::Object exports) {
  define(exports, "proxyOpen", [](const Call& call) {
    return handles::add(std::make_shared<Proxy>(call[0].integer<int>(1), toWake(call[1]),
                                                call[2].resource<EventQueue>()));
  });
  define(exports, "proxyCreate", [](const Call& call) {
    return inBackground(
        call.env, [proxy = call[0].resource<Proxy>(), member = toMember(call[1]),
                   name = call[2].string()] { return toNumbers(proxy->create(member, name)); });
  });
  define(exports, "proxyBind", [](const Call& call) {
    std::vector<Proxy::Member> members;
    for (const Arg& member : call[1].list()) members.push_back(toMember(member));
    return inBackground(call.env,
                        [proxy = call[0].resource<Proxy>(), members, name = call[2].string()] {
                          return toNumbers(proxy->bind(members, name));
                        });
  });
  define(exports, "proxyUnbind", [](const Call& call) {
    return inBackground(call.env, [proxy = call[0].resource<Proxy>(),
                                   port = call[1].integer<uint16_t>()] { proxy->unbind(port); });
  });
  define(exports, "proxySetLinkUp", [](const Call& call) {
    return inBackground(call.env,
                        [proxy = call[0].resource<Proxy>(), port = call[1].integer<uint16_t>(),
                         up = call[2].boolean()] { proxy->setLinkUp(port, up); });
  });
  define(exports, "proxySubscribe", [](const Call& call) {
    return inBackground(
        call.env, [proxy = call[0].resource<Proxy>(), queue = call[1].resource<EventQueue>()] {
          proxy->subscribe(queue);
        });
  });
  define(exports, "proxyDescribe", [](const Call& call) {
    return inBackground(call.env,
                        [proxy = call[0].resource<Proxy>(), queue = call[1].resource<EventQueue>(),
                         port = call[2].integer<uint16_t>()] { proxy->describe(*queue, port); });
  });
  define(exports, "proxySync", [](const Call& call) {
    return inBackground(
        call.env, [proxy = call[0].resource<Proxy>(), queue = call[1].resource<EventQueue>()] {
          proxy->sync(queue.get());
        });
  });
  define(exports, "proxyStats", [](const Call& call) {
    auto proxy = call[0].resource<Proxy>();
    const Follower& follower = proxy->follower();
    return Record(call.env)("overflows", follower.overflows())("dumps", follower.dumps()).value();
  });
  define(exports, "proxyWarnings", [](const Call& call) {
    return takeWarnings(call.env, call[0].resource<Proxy>()->warnings);
  });
}

void bindMirror(Napi::Object exports) {
  define(exports, "mirrorOpen", [](const Call& call) {
    const MirrorConfig config{call[1]["table"].integer<uint32_t>(1),
                              call[1]["maxRoutes"].integer<uint32_t>(1, RouteTable::kMaxRoutes),
                              call[1]["maxNeighbours"].integer<uint32_t>(1, 1 << 22)};
    return handles::add(
        std::make_shared<Mirror>(call[0].resource<Proxy>(), config, toWake(call[2])));
  });
  define(exports, "mirrorSync", [](const Call& call) {
    auto listing = call[1].present() ? call[1].resource<EventQueue>() : nullptr;
    return inBackground(
        call.env, [mirror = call[0].resource<Mirror>(), listing] { mirror->sync(listing.get()); });
  });
  // These three may meet a close, which runs on another thread.
  define(exports, "mirrorMatch", [](const Call& call) {
    const Key key = toKey(0, call[1]);
    const auto mirror = call[0].resource<Mirror>();
    const auto visit = mirror->visit();
    std::vector<EventQueue::Entry> found;
    if (auto route = mirror->routes().match(key.family, key.address))
      found.push_back({EventQueue::Entry::kChange, 0, 0, *route});
    return eventsToJs(call.env, found);
  });
  define(exports, "mirrorNeighbour", [](const Call& call) {
    const Key key = toKey(call[1].integer<uint32_t>(), call[2]);
    const auto mirror = call[0].resource<Mirror>();
    const auto visit = mirror->visit();
    return mirror->findNeighbour(key) & ~NeighbourTable::kStale;
  });
  define(exports, "mirrorStats", [](const Call& call) {
    const auto mirror = call[0].resource<Mirror>();
    const auto visit = mirror->visit();
    const RouteWriter::Counts& counts = mirror->routes().counts();
    Record stats(call.env);
    stats("ipv4", counts.routes[kIpv4].load())("ipv6", counts.routes[kIpv6].load());
    stats("leftOut", counts.leftOut.load())("unsupported", counts.unsupported.load());
    return stats("neighbours", mirror->neighbours().size())("memory", counts.memory.load()).value();
  });
  define(exports, "mirrorWarnings", [](const Call& call) {
    return takeWarnings(call.env, call[0].resource<Mirror>()->warnings);
  });
}

}  // namespace

void bindLinux(Napi::Object exports) {
  bindQueue(exports);
  bindProxy(exports);
  bindMirror(exports);
}

}  // namespace dpdk
