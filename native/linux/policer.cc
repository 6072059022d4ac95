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
bool isNeighbourDiscovery(const Dissection& d) {
  return d.version == 6 && d.protocol == IPPROTO_ICMPV6 && d.extensions == 0 && d.hasUpper(1) &&
         d.network[ipv6::kHopLimit] == 255 && *d.upper >= 133 && *d.upper <= 137;
}

}  // namespace

void Sessions::learn(const uint8_t* frame, unsigned size) {
  const Dissection d = dissect(frame, size);
  if (d.protocol != IPPROTO_TCP || d.fragmented || !d.hasUpper(tcp::kSize)) return;
  const unsigned flags = d.upper[kTcpFlags];
  const bool hasData = d.hasUpper((d.upper[tcp::kDataOffset] >> 4) * 4 + 1);
  if ((flags & kReset) || (flags & kSyn ? flags & kAck : !hasData)) return;
  const uint32_t flow = hash.ofFlow(fiveTupleOf(d), true);
  slot(flow).store(flow, std::memory_order_relaxed);
}

Policer::Policer(const ClassRates& rates, const Sessions& sessions)
    : sessions_(sessions), lanes_{Lane(rates[0]), Lane(rates[1]), Lane(rates[2]), Lane(rates[3])} {}

bool Policer::admit(const uint8_t* frame, unsigned size, uint64_t now) {
  const Dissection d = dissect(frame, size);
  const FiveTuple tuple = fiveTupleOf(d);
  TrafficClass kind = kOtherTraffic;
  uint32_t sender = 0;
  if (isNeighbourDiscovery(d)) {
    kind = kNeighbourTraffic;
  } else if (tuple.addresses) {
    sender = sessions_.hash.ofSource(tuple);
    if (isRouting(tuple)) kind = kRoutingTraffic;
    if (tuple.protocol == IPPROTO_TCP && tuple.ports && sessions_.has(sessions_.hash.ofFlow(tuple)))
      kind = kSessionTraffic;
  } else if (d.type == RTE_ETHER_TYPE_ARP) {
    kind = kNeighbourTraffic;
  } else if (d.type <= RTE_ETHER_MTU || d.type == RTE_ETHER_TYPE_SLOW || d.type == kLldp) {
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
