// A packet's way through the node. linux_route_slow.cc has what few packets need.
#include "linux/nodes/linux_route_node.h"

#include <rte_ip.h>

#include "graph/node_kind.h"
#include "packet/segments.h"
#include "route/forwarding_checks.h"
#include "route/rewrite.h"

namespace dpdk::kernel {
namespace {

constexpr uint64_t kMacBits = (uint64_t{1} << 48) - 1;
constexpr uint32_t kLeastIpv6Mtu = 1280;

bool canSend(const Interface* interface) { return !interface || !interface->ports.empty(); }

}  // namespace

LinuxRouteNode::LinuxRouteNode(const Placement& placement, std::shared_ptr<Mirror> mirror,
                               double icmpRate)
    : mirror_(std::move(mirror), placement.owner),
      table_(mirror_->routes().table()),
      neighbours_(mirror_->neighbours()),
      icmpRate_(icmpRate) {}

void LinuxRouteNode::refresh() {
  wiring_ = &mirror_->proxy().wiring();
  neighbours_.refresh();
  exits_.keepFor(neighbours_.version(), wiring_->version);
}

uint32_t LinuxRouteNode::flowOf(const rte_mbuf* packet) const {
  return mirror_->hash.ofFlow(fiveTupleOf(dissect(packet)));
}

// Each path has a share of the hash's range (RFC 2992). The flows of one that cannot send are dealt
// out again among the others, whose own flows stay where they are.
LinuxRouteNode::Way LinuxRouteNode::choose(const Target& target, const rte_mbuf* packet) const {
  Way way{&target.paths[0], wiring_->find(target.paths[0].index)};
  if (likely(target.paths.size() == 1)) return way;
  uint32_t flow = flowOf(packet);
  for (bool all : {true, false}) {
    auto weightOf = [&](const Path& path) {
      return all || canSend(wiring_->find(path.index)) ? path.weight : 0;
    };
    uint64_t total = 0;
    for (const Path& path : target.paths) total += weightOf(path);
    int64_t point = flow * total >> 32;
    for (const Path& path : target.paths) {
      if ((point -= weightOf(path)) >= 0) continue;
      way = {&path, wiring_->find(path.index)};
      break;
    }
    if (canSend(way.interface)) break;
    flow = FlowHash::mix(flow);
  }
  return way;
}

// Passes a sound IP packet on, holds it, or drops it.
void LinuxRouteNode::route(rte_mbuf* packet, Family family, const Target* target) {
  if (unlikely(!target)) return refuse(packet, family, Drop::kNoRoute, IcmpError::kNoRoute);
  switch (__builtin_expect(target->kind, Target::kForward)) {
    case Target::kForward:
      break;
    case Target::kLinux:
      return pass(kLinux, packet);
    case Target::kBlackhole:
      return drop(packet, Drop::kBlackhole);
    case Target::kUnreachable:
      return refuse(packet, family, Drop::kUnreachable, IcmpError::kUnreachable);
    case Target::kProhibited:
      return refuse(packet, family, Drop::kProhibited, IcmpError::kProhibited);
  }

  const auto [path, interface] = choose(*target, packet);
  if (unlikely(!interface)) return pass(kLinux, packet);
  uint8_t* frame = frameOf(packet);
  if (unlikely(ttlOf(frame, family) <= 1))
    return refuse(packet, family, Drop::kTtlExpired, IcmpError::kTtl);
  const size_t ports = interface->ports.size();
  if (unlikely(ports == 0)) return refuse(packet, family, Drop::kLinkDown, IcmpError::kUnresolved);
  const uint16_t port =
      interface->ports[likely(ports == 1) ? 0 : (flowOf(packet) & 0xffff) % ports];

  const uint32_t portMtu = MacWord::from(portEgress[port].load(std::memory_order_relaxed)).number;
  // Linux takes a route with an MTU below IPv6's least, but does not forward by it.
  const uint32_t routeMtu = std::max(target->mtu, family == kIpv6 ? kLeastIpv6Mtu : 0);
  const uint32_t mtu = std::min({portMtu, interface->mtu, routeMtu});
  const bool fits = likely(packet->pkt_len <= eth::kSize + mtu) || fitToMtu(packet, family, mtu);
  if (unlikely(!fits) && (family == kIpv6 || (loadBe16(frame + eth::kSize + ipv4::kFragment) &
                                              RTE_IPV4_HDR_DF_FLAG))) {
    return refuse(packet, family, Drop::kTooBig, IcmpError::kTooBig, mtu);
  }

  const bool gateway = path->gateway != 0;
  const Key neighbour = gateway ? Key(path->index, path->family, path->gateway)
                                : Key(path->index, family, destinationOf(frame, family));
  const uint64_t mac = neighbours_.find(neighbour, gateway);
  if (unlikely(!mac)) return hold(packet, neighbour, gateway);

  if (ports == 1) {
    exits_.add(target->firstPath + (path - target->paths.data()), gateway ? 0 : neighbour.address,
               mac, interface->mac, eth::kSize + mtu, port);
  }
  counters_.named[kRouted]++;
  lowerTtl(frame, family);
  if (unlikely(!fits)) return sendInFragments(packet, mtu, mac, interface->mac, port);
  writeLinkHeader(frame, family, mac, interface->mac);
  packet->port = port;
  pass(kForward, packet);
}

// Returns whether the frame is an IP packet to look up. Otherwise it has been dealt with.
bool LinuxRouteNode::screen(rte_mbuf* packet) {
  const FrameView frame{frameOf(packet), packet->data_len, packet->pkt_len};
  const auto [interface, hearsLinux] = wiring_->ofPort(packet->port);
  Drop reason = Drop::kNone;
  if (interface && likely(frame.contiguous >= eth::kSize)) {
    const uint64_t to = load<uint64_t>(frame.data + eth::kDst) & kMacBits;
    if (unlikely(!interface->up)) {
      reason = Drop::kLinkDown;
    } else if (unlikely(to != interface->mac)) {
      const uint64_t from = load<uint64_t>(frame.data + eth::kSrc) & kMacBits;
      if (!(to & RTE_ETHER_GROUP_ADDR) || (hearsLinux && from == interface->mac))
        reason = Drop::kOtherHost;
    }
  }
  if (likely(reason == Drop::kNone)) {
    if (!(packet->ol_flags & kStrippedTags) && (isPlainIpv4(frame) || isPlainIpv6(frame)))
      return true;
    reason = checkForwardable(packet);
    if (reason == Drop::kNone) return true;
  }
  const bool forLinux = reason == Drop::kNotIp || reason == Drop::kBroadcast ||
                        reason == Drop::kMulticast || reason == Drop::kLinkLocal;
  forLinux ? pass(kLinux, packet) : drop(packet, reason);
  return false;
}

// What route() would do, for nearly every packet. Returns false, with nothing done, for the rest.
template <Family family>
__rte_always_inline bool LinuxRouteNode::takeKnownExit(rte_mbuf* packet, const Target* target) {
  if (unlikely(!target || target->kind != Target::kForward)) return false;
  uint8_t* frame = frameOf(packet);
  const Path* path = target->paths.data();
  uint64_t number = target->firstPath;
  if (target->paths.size() > 1) {
    const FrameStart start = startOf(packet);
    const uint32_t flow = mirror_->hash.ofFlow(
        fiveTupleOf(dissect(start.data + eth::kSize, start.size - eth::kSize,
                            family == kIpv4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6)));
    // Without a branch on the hash, which would be mispredicted half of the time.
    const uint64_t point = flow * target->totalWeight >> 32;
    uint64_t sum = 0, passed = 0;
    for (const Path& each : target->paths) passed += (sum += each.weight) <= point;
    path += passed;
    number += passed;
  }
  const ExitCache::Exit* exit =
      path->gateway ? exits_.find(number, 0) : exits_.find(number, destinationOf(frame, family));
  if (unlikely(!exit || ttlOf(frame, family) <= 1 || packet->pkt_len > exit->maxFrame))
    return false;
  lowerTtl(frame, family);
  writeLinkHeader(frame, family, exit->dst, exit->src);
  packet->port = exit->port;
  return true;
}

// Adds to the packets from `first` to `out`, which are ready to forward, and returns their new end.
rte_mbuf** LinuxRouteNode::routeBatch(rte_mbuf** packets, unsigned count, rte_mbuf** first,
                                      rte_mbuf** out) {
  unsigned ipv4Count = 0, ipv6Count = 0;
  uint32_t port = UINT32_MAX;
  uint64_t ownMac = 0;
  for (unsigned i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    if (unlikely(packet->port != port)) {
      const Interface* interface = wiring_->ofPort(port = packet->port).interface;
      ownMac = interface && interface->up ? interface->mac : UINT64_MAX;
    }
    const FrameView frame{frameOf(packet), packet->data_len, packet->pkt_len};
    bool four = isPlainIpv4(frame);
    if (unlikely((!four && !isPlainIpv6(frame)) || (packet->ol_flags & kStrippedTags) ||
                 (load<uint64_t>(frame.data) & kMacBits) != ownMac)) {
      if (!screen(packet)) continue;
      four = familyOf(frame.data) == kIpv4;
    }
    packets[ipv4Count + ipv6Count] = packet;
    const uint8_t* ip = frame.data + eth::kSize;
    if (four) {
      ipv4Keys_[ipv4Count++] = loadBe32(ip + ipv4::kDst);
    } else {
      std::memcpy(ipv6Keys_ + 16 * ipv6Count++, ip + ipv6::kDst, 16);
    }
  }
  table_.lookup(kIpv4, ipv4Keys_, hops_[kIpv4], ipv4Count);
  table_.lookup(kIpv6, ipv6Keys_, hops_[kIpv6], ipv6Count);

  const Hop *ipv4Hop = hops_[kIpv4], *ipv6Hop = hops_[kIpv6];
  unsigned quick = 0;
  for (unsigned i = 0; i < ipv4Count + ipv6Count; i++) {
    rte_mbuf* packet = packets[i];
    const bool four = ipv6Count == 0 || familyOf(frameOf(packet)) == kIpv4;
    const Target* target = Target::of(four ? *ipv4Hop++ : *ipv6Hop++);
    if (likely(four ? takeKnownExit<kIpv4>(packet, target)
                    : takeKnownExit<kIpv6>(packet, target))) {
      *out++ = packet;
      quick++;
      continue;
    }
    // This one must not overtake them.
    for (rte_mbuf** ready = first; ready < out; ready++) pass(kForward, *ready);
    out = first;
    route(packet, four ? kIpv4 : kIpv6, target);
  }
  counters_.named[kRouted] += quick;
  return out;
}

uint16_t LinuxRouteNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  rte_mbuf** out = packets;
  for (unsigned done = 0; done < count; done += kBatch) {
    out = routeBatch(packets + done, std::min(kBatch, count - done), packets, out);
  }
  passAll(kForward, out - packets);
  return count;
}

namespace {

struct LinuxRouteSettings {
  std::shared_ptr<Mirror> mirror;
  Within<double, 0, kHighestRate> icmpRate;
  CROSSES(mirror, icmpRate)
};

void describe(LinuxRouteSettings given, NodeSpec& spec) {
  requireEdges(spec, kCountOf<LinuxRouteNode::Edge>);
  // Each lcore's inlet is made after its node.
  auto latest = std::make_shared<LinuxRouteNode*>();
  spec.make = [latest, given](auto& placement) {
    auto made = std::make_unique<LinuxRouteNode>(placement, given.mirror, given.icmpRate);
    *latest = made.get();
    return made;
  };
  spec.makeInlet = [latest](auto&) { return std::make_unique<HeldPacketsInlet>(**latest); };
}

const NodeKind kind("linuxRoute", describe, [](Declarations& out) {
  out.list("LinuxRouteEdge", namesOf<LinuxRouteNode::Edge>());
  out.list("LinuxRouteCounter", namesOf<LinuxRouteNode::Counter>());
  out.constants("LinuxLimit", {{"rate", kHighestRate}});
});

}  // namespace
}  // namespace dpdk::kernel
