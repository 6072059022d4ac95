#include "linux/policer.h"

namespace dpdk::kernel {
namespace {

constexpr unsigned kTcpFlags = 13, kSyn = 2, kReset = 4, kAck = 16;
constexpr uint8_t kEigrp = 88, kOspf = 89, kVrrp = 112;
constexpr uint16_t kLldp = 0x88cc;
// BGP, RIP, RIPng, LDP, BFD with its echo and multihop forms, and Babel.
constexpr uint16_t kRoutingPorts[] = {179, 520, 521, 646, 3784, 3785, 4784, 6696};

bool isRouting(const FiveTuple& tuple) {
  if (tuple.protocol == kOspf || tuple.protocol == kVrrp || tuple.protocol == kEigrp) return true;
  return tuple.ports && std::count(std::begin(kRoutingPorts), std::end(kRoutingPorts),
                                   loadBe16(tuple.ports + 2)) > 0;
}

// Types 133 to 137, which no router can have forwarded (RFC 4861).
bool isNeighbourDiscovery(const uint8_t* ip, unsigned size) {
  return size > ipv6::kSize && ip[ipv6::kNextHeader] == IPPROTO_ICMPV6 &&
         ip[ipv6::kHopLimit] == 255 && ip[ipv6::kSize] >= 133 && ip[ipv6::kSize] <= 137;
}

}  // namespace

void Sessions::learn(const uint8_t* frame, unsigned size) {
  const FiveTuple tuple = fiveTupleOf(frame, size);
  if (tuple.protocol != IPPROTO_TCP || !tuple.ports || tuple.ports + tcp::kSize > frame + size)
    return;
  const unsigned flags = tuple.ports[kTcpFlags];
  const bool hasData = tuple.ports + (tuple.ports[tcp::kDataOffset] >> 4) * 4 < frame + size;
  if ((flags & kReset) || (flags & kSyn ? flags & kAck : !hasData)) return;
  const uint32_t flow = hash.ofFlow(tuple, true);
  slot(flow).store(flow, std::memory_order_relaxed);
}

Policer::Policer(const ClassRates& rates, const Sessions& sessions)
    : sessions_(sessions), lanes_{Lane(rates[0]), Lane(rates[1]), Lane(rates[2]), Lane(rates[3])} {}

bool Policer::admit(const uint8_t* frame, unsigned size, uint64_t now) {
  const auto [type, at] = networkLayer(frame, size);
  const FiveTuple tuple = fiveTupleOf(frame, size);
  TrafficClass kind = kOtherTraffic;
  uint32_t sender = 0;
  if (type == RTE_ETHER_TYPE_IPV6 && isNeighbourDiscovery(frame + at, size - at)) {
    kind = kNeighbourTraffic;
  } else if (tuple.addresses) {
    sender = sessions_.hash.ofSource(tuple);
    if (isRouting(tuple)) kind = kRoutingTraffic;
    if (tuple.protocol == IPPROTO_TCP && tuple.ports && sessions_.has(sessions_.hash.ofFlow(tuple)))
      kind = kSessionTraffic;
  } else if (type == RTE_ETHER_TYPE_ARP) {
    kind = kNeighbourTraffic;
  } else if (type <= RTE_ETHER_MTU || type == RTE_ETHER_TYPE_SLOW || type == kLldp) {
    // A length in place of a type means LLC, which carries IS-IS and spanning tree.
    kind = kRoutingTraffic;
  }
  if ((kind == kNeighbourTraffic || !tuple.addresses) && size >= eth::kSize) {
    sender = FlowHash::mix(load<uint32_t>(frame + eth::kSrc + 2));
  }

  Lane& lane = lanes_[kind];
  const bool toGroup = size > 0 && (frame[eth::kDst] & RTE_ETHER_GROUP_ADDR);
  return lane.all.has(lane.rate, now) && (!toGroup || lane.groups.has(lane.groupRate, now)) &&
         lane.senders[sender % lane.senders.size()].take(lane.senderRate, now) &&
         (!toGroup || lane.groups.take(lane.groupRate, now)) && lane.all.take(lane.rate, now);
}

}  // namespace dpdk::kernel
