// A packet's way through the node. linux_route_slow.cc has what few packets need.
#include "linux/nodes/linux_route_node.h"

#include <rte_ip.h>

#include "route/forwarding_checks.h"
#include "route/rewrite.h"

namespace dpdk::kernel {
namespace {

constexpr uint64_t kMacBits = (uint64_t{1} << 48) - 1;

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
}

uint32_t LinuxRouteNode::flowOf(const rte_mbuf* packet) const {
  return mirror_->hash.ofFlow(fiveTupleOf(frameOf(packet), packet->data_len));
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
    flow = rte_jhash_1word(flow, 0);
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
      return pass(kToLinux, packet);
    case Target::kBlackhole:
      return drop(packet, Drop::kBlackhole);
    case Target::kUnreachable:
      return refuse(packet, family, Drop::kUnreachable, IcmpError::kUnreachable);
    case Target::kProhibited:
      return refuse(packet, family, Drop::kProhibited, IcmpError::kProhibited);
  }

  const auto [path, interface] = choose(*target, packet);
  if (unlikely(!interface)) return pass(kToLinux, packet);
  uint8_t* frame = frameOf(packet);
  if (unlikely(ttlOf(frame, family) <= 1))
    return refuse(packet, family, Drop::kTtlExpired, IcmpError::kTtl);
  const size_t ports = interface->ports.size();
  if (unlikely(ports == 0)) return refuse(packet, family, Drop::kLinkDown, IcmpError::kUnresolved);
  const uint16_t port =
      interface->ports[likely(ports == 1) ? 0 : (flowOf(packet) & 0xffff) % ports];

  const uint32_t portMtu = MacWord::from(portEgress[port].load(std::memory_order_relaxed)).number;
  const uint32_t mtu = std::min({portMtu, interface->mtu, target->mtu});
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

  counters_.named[kRouted]++;
  lowerTtl(frame, family);
  if (unlikely(!fits)) return sendInFragments(packet, mtu, mac, interface->mac, port);
  writeLinkHeader(frame, family, mac, interface->mac);
  packet->port = port;
  pass(kForward, packet);
}

// Returns whether the frame is an IP packet to look up. Otherwise it has been dealt with.
__rte_always_inline bool LinuxRouteNode::screen(rte_mbuf* packet) {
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
    if (likely(isPlainIpv4(frame) || isPlainIpv6(frame))) return true;
    reason = checkForwardable(frame);
    if (reason == Drop::kNone) return true;
  }
  const bool forLinux = reason == Drop::kNotIp || reason == Drop::kBroadcast ||
                        reason == Drop::kMulticast || reason == Drop::kLinkLocal;
  forLinux ? pass(kToLinux, packet) : drop(packet, reason);
  return false;
}

void LinuxRouteNode::routeBatch(rte_mbuf** packets, unsigned count) {
  unsigned counts[2] = {};
  for (unsigned i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    if (unlikely(!screen(packet))) continue;
    packets[counts[kIpv4] + counts[kIpv6]] = packet;
    const uint8_t* ip = frameOf(packet) + eth::kSize;
    if (familyOf(frameOf(packet)) == kIpv4) {
      ipv4Keys_[counts[kIpv4]++] = loadBe32(ip + ipv4::kDst);
    } else {
      std::memcpy(ipv6Keys_ + 16 * counts[kIpv6]++, ip + ipv6::kDst, 16);
    }
  }
  table_.lookup(kIpv4, ipv4Keys_, hops_[kIpv4], counts[kIpv4]);
  table_.lookup(kIpv6, ipv6Keys_, hops_[kIpv6], counts[kIpv6]);

  const Hop* next[] = {hops_[kIpv4], hops_[kIpv6]};
  for (unsigned i = 0; i < counts[kIpv4] + counts[kIpv6]; i++) {
    const Family family = familyOf(frameOf(packets[i]));
    route(packets[i], family, Target::of(*next[family]++));
  }
}

uint16_t LinuxRouteNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  for (unsigned done = 0; done < count; done += kBatch) {
    routeBatch(packets + done, std::min(kBatch, count - done));
  }
  return count;
}

}  // namespace dpdk::kernel
