#include "linux/proxy.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/epoll.h>

#include <algorithm>

#include "eal/grace.h"
#include "eal/runtime.h"
#include "linux/system_failure.h"

namespace dpdk::kernel {
namespace {

using Entry = EventQueue::Entry;
constexpr size_t kPart = 4096;

template <class T, class Visit>
void forEachAlive(std::list<std::weak_ptr<T>>& list, Visit visit) {
  list.remove_if([&](const std::weak_ptr<T>& weak) {
    auto alive = weak.lock();
    if (alive) visit(*alive);
    return !alive;
  });
}

bool concerns(const Value& routes, uint32_t index) {
  const Routes* list = as<Routes>(routes);
  return list && std::any_of(list->begin(), list->end(),
                             [&](const Route& route) { return route.concerns(index); });
}

bool concerns(const Change& change, uint32_t index) {
  if (!isRoutes(change.subject)) return change.key.index == index;
  return concerns(change.before, index) || concerns(change.after, index);
}

bool canBeSource(const Key& key, const Value& value) {
  const bool linkLocal = key.family == kIpv6 && key.address >> 118 == 0xfe80 >> 6;
  return as<LocalAddress>(value)->scope != RT_SCOPE_HOST && !linkLocal;
}

}  // namespace

Proxy::Proxy(int bufferBytes, std::function<void()> onWarning, std::weak_ptr<EventQueue> queue)
    : Resource("the interface proxy"),
      warnings(std::move(onWarning)),
      epoll_(epoll_create1(EPOLL_CLOEXEC), "epoll_create1"),
      follower_(bufferBytes, *this),
      queues_{std::move(queue)} {
  requireRuntime();
  follower_.start();
}

// No graph uses it any more, but one that did may have left a wiring with the reclaimer.
void Proxy::release() noexcept {
  follower_.stop();
  bindings_.clear();
  if (std::exchange(wiring_, nullptr)) awaitRetired();
}

uint32_t Proxy::indexOf(const std::string& name) const {
  for (const auto& [key, link] : state()[kLinks]) {
    if (as<Link>(link)->name == name) return key.index;
  }
  throw Failure(ENODEV, "bind", text("there is no interface named ", name),
                "see ip link, or let create() make one");
}

void Proxy::requireUnbound(const std::vector<Member>& members) const {
  for (const Member& member : members) {
    auto binding = bindings_.find(member.port->id());
    if (binding == bindings_.end()) continue;
    // A port whose interface has gone is free again.
    if (Value link = state().find(kLinks, Key(binding->second.index))) {
      throw Failure(EBUSY, "bind",
                    text(member.port->label(), " is bound to ", as<Link>(link)->name, " already"),
                    "await unbind() first");
    }
  }
}

Proxy::Bound Proxy::create(const Member& member, const std::string& name) {
  follower_.run([&] { requireUnbound({member}); });
  auto tap = TapDevice::create(name);
  const uint32_t index = if_nametoindex(name.c_str());
  const MacWord egress = member.port->egress();
  RequestSocket socket;
  if ((errno = socket.setLink(index, egress.mac, egress.number)))
    failWithErrno("RTM_SETLINK", text("cannot give ", name, " its MAC address and MTU"));
  // The far end of a net_tap port has the same MAC, and would derive the same link-local address.
  if (member.port->device().quirks.tap) socket.randomiseLinkLocal(index);

  Bound bound;
  follower_.run([&] { bound = attach({member}, index, std::move(tap)); });
  return bound;
}

Proxy::Bound Proxy::bind(const std::vector<Member>& members, const std::string& name) {
  Bound bound;
  follower_.run([&] {
    requireUnbound(members);
    const uint32_t index = indexOf(name);
    const Link link = *as<Link>(state().find(kLinks, Key(index)));
    std::shared_ptr<TapDevice> tap;
    for (const auto& [port, binding] : bindings_) {
      if (binding.index == index) tap = binding.tap;
    }
    if (!tap && link.tunDriver && link.ethernet) tap = TapDevice::attach(name);
    bound = attach(members, index, std::move(tap));
  });
  return bound;
}

Proxy::Bound Proxy::attach(const std::vector<Member>& members, uint32_t index,
                           std::shared_ptr<TapDevice> tap) {
  std::vector<Use<Port>> uses;
  for (const Member& member : members) uses.emplace_back(member.port, "an interface proxy");
  epoll_event event{EPOLLIN, {}};
  event.data.u32 = index;
  if (tap && epoll_ctl(taps(), EPOLL_CTL_ADD, tap->fd(), &event) < 0 && errno != EEXIST)
    failWithErrno("epoll_ctl", "cannot watch the interface");

  for (size_t i = 0; i < members.size(); i++) {
    const uint16_t port = uses[i]->id();
    // Neighbour discovery and routing protocols come by multicast.
    if (tap) uses[i]->acceptAllMulticast();
    bindings_.insert_or_assign(port, Binding{std::move(uses[i]), index, members[i].linkUp, tap});
  }
  rewire();
  for (const Member& member : members) {
    forEachAlive(queues_, [&](EventQueue& queue) { dump(queue, member.port->id(), index); });
  }
  return {index, tap != nullptr};
}

void Proxy::unbind(uint16_t port) {
  follower_.run([&] {
    bindings_.erase(port);
    rewire();
    forEachAlive(queues_, [&](EventQueue& queue) {
      queue.pushWhole({{Entry::kUnbound, port, 0, {}}});
    });
  });
  // The interface goes with the last wiring that has it.
  awaitRetired();
}

void Proxy::setLinkUp(uint16_t port, bool up) {
  follower_.run([&] {
    if (auto binding = bindings_.find(port); binding != bindings_.end())
      binding->second.linkUp = up;
    rewire();
  });
}

void Proxy::dump(EventQueue& queue, uint16_t port, uint32_t index) const {
  std::vector<Entry> part;
  for (Subject subject : {kLinks, kAddresses, kIpv4Routes, kIpv6Routes, kNeighbours}) {
    if (!(queue.subjects & bit(subject))) continue;
    for (const auto& [key, value] : state()[subject]) {
      Change change{key, nullptr, value, subject};
      if (concerns(change, index)) part.push_back({Entry::kChange, port, index, std::move(change)});
      if (part.size() == kPart) queue.pushWhole(std::exchange(part, {}));
    }
  }
  part.push_back({Entry::kReady, port, index, {}});
  queue.pushWhole(std::move(part));
}

void Proxy::subscribe(const std::shared_ptr<EventQueue>& queue) {
  follower_.run([&] {
    for (const auto& [port, binding] : bindings_) dump(*queue, port, binding.index);
    queues_.push_back(queue);
  });
}

void Proxy::describe(EventQueue& queue, uint16_t port) {
  follower_.run([&] {
    if (auto binding = bindings_.find(port); binding != bindings_.end())
      dump(queue, port, binding->second.index);
  });
}

void Proxy::sync(EventQueue* marked) {
  follower_.run([&] {
    if (marked) marked->pushWhole({{Entry::kMark, 0, 0, {}}});
  });
}

void Proxy::observe(std::weak_ptr<Observer> weak) {
  follower_.run([&] {
    auto observer = weak.lock();
    if (!observer) return;
    for (Subject subject : {kNeighbours, kIpv4Routes, kIpv6Routes}) {
      std::vector<Change> all;
      all.reserve(state()[subject].size());
      for (const auto& [key, value] : state()[subject])
        all.push_back({key, nullptr, value, subject});
      observer->changed(all);
    }
    observers_.push_back(weak);
  });
}

void Proxy::changed(const std::vector<Change>& changes) {
  if (std::any_of(changes.begin(), changes.end(), [](auto& c) { return c.subject <= kAddresses; }))
    rewire();
  forEachAlive(observers_, [&](Observer& observer) { observer.changed(changes); });
  forEachAlive(queues_, [&](EventQueue& queue) {
    const Subjects wanted = queue.subjects;
    std::vector<Entry> entries;
    for (const Change& change : changes) {
      if (!(wanted & bit(change.subject))) continue;
      for (const auto& [port, binding] : bindings_) {
        if (concerns(change, binding.index))
          entries.push_back({Entry::kChange, port, binding.index, change});
      }
    }
    queue.push(std::move(entries));
  });
}

void Proxy::nudged(RequestSocket& socket) {
  forEachAlive(observers_, [&](Observer& observer) { observer.nudged(state(), socket); });
}

Interface Proxy::wireInterface(uint32_t index) const {
  Interface interface;
  interface.index = index;
  const Value value = state().find(kLinks, Key(index));
  const Link* link = as<Link>(value);
  for (const auto& [port, binding] : bindings_) {
    if (binding.index != index) continue;
    interface.tap = binding.tap;
    if (binding.linkUp) interface.ports.push_back(port);
  }
  // Linux then treats routes through it as it would those of a NIC with no cable.
  if (interface.tap) interface.tap->setCarrier(!interface.ports.empty());
  if (link)
    std::tie(interface.mac, interface.mtu, interface.up) = std::tie(link->mac, link->mtu, link->up);
  if (!link || !link->up || (!interface.tap && !link->carrier)) interface.ports.clear();

  const Table& addresses = state()[kAddresses];
  for (bool secondary : {false, true}) {
    for (auto entry = addresses.lower_bound(Key(index));
         entry != addresses.end() && entry->first.index == index; ++entry) {
      if (as<LocalAddress>(entry->second)->secondary == secondary &&
          canBeSource(entry->first, entry->second)) {
        interface.addresses.push_back(entry->first);
      }
    }
  }
  return interface;
}

void Proxy::rewire() {
  auto next = std::make_shared<Wiring>();
  next->version = wiring_->version + 1;
  for (const auto& [port, binding] : bindings_) {
    if (!next->find(binding.index)) next->interfaces.push_back(wireInterface(binding.index));
  }
  for (const auto& [port, binding] : bindings_) {
    next->sockets[port] = {next->find(binding.index), binding.port->device().quirks.packetSocket};
  }
  for (const auto& [key, value] : state()[kAddresses]) {
    Address& any = next->anyAddress[key.family];
    if (!any && canBeSource(key, value)) any = key.address;
  }
  live_ = next.get();
  retire(std::exchange(wiring_, std::move(next)));
}

}  // namespace dpdk::kernel
