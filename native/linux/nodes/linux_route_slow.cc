// What few packets need: an error in answer, fragments, or a wait for their neighbour.
#include "linux/fragments.h"
#include "linux/nodes/linux_route_node.h"
#include "packet/segmentation.h"
#include "route/rewrite.h"

namespace dpdk::kernel {
namespace {

// As long as Linux tries by default, with three requests a second apart.
constexpr unsigned kSecondsToResolve = 3;

}  // namespace

const Target* LinuxRouteNode::targetOf(Family family, Address address) const {
  alignas(4) uint8_t key[16 + Fib::kKeySlack] = {};
  family == kIpv4 ? store<uint32_t>(key, address >> 96) : writeAddress(address, key);
  Hop hop;
  table_.lookup(family, key, &hop, 1);
  return Target::of(hop);
}

// An address of the interface that the packet came by, which is what traceroute should show, and
// if it can, in the subnet of the next hop back. 0 when there is none, or no way back.
Address LinuxRouteNode::sourceFor(const rte_mbuf* packet, Family family, Address sender) const {
  const Target* back = targetOf(family, sender);
  if (!back || back->kind != Target::kForward) return 0;
  const Interface* ingress = wiring_->ofPort(packet->port).interface;
  Address first = 0;
  for (const Path& path : back->paths) {
    const Interface* egress = wiring_->find(path.index);
    if (!egress) return 0;
    const Address next = path.gateway ? path.gateway : sender;
    for (const Key& own : (ingress ? ingress : egress)->addresses) {
      if (own.family != family) continue;
      if (((own.address ^ next) & maskOf(own.depth)) == 0) return own.address;
      if (!first) first = own.address;
    }
  }
  return first ? first : back->source ? back->source : wiring_->anyAddress[family];
}

void LinuxRouteNode::refuse(rte_mbuf* packet, Family family, Drop reason, IcmpError error,
                            uint32_t mtu) {
  rte_mbuf* answer = nullptr;
  const Address sender = sourceOf(frameOf(packet), family);
  if (deservesError(packet, family)) {
    TokenBucket& bucket = error == IcmpError::kTooBig ? tooBig_ : icmp_;
    const uint64_t now = rte_rdtsc();
    if (!bucket.has(icmpRate_, now)) {
      counters_.named[kIcmpLimited]++;
    } else if (Address source = sourceFor(packet, family, sender)) {
      bucket.take(icmpRate_, now);
      answer = makeError(packet, family, error, source, mtu);
    }
  }
  if (answer) {
    rte_mbuf_dynfield_copy(answer, packet);
    answer->port = packet->port;
  }
  drop(packet, reason);
  if (!answer) return;
  counters_.made++;
  counters_.named[kIcmpSent]++;
  route(answer, family, targetOf(family, sender));
}

void LinuxRouteNode::sendInFragments(rte_mbuf* packet, uint32_t mtu, uint64_t dst, uint64_t src,
                                     uint16_t port) {
  trimTo(packet, eth::kSize + ipLengthOf(frameOf(packet), kIpv4));
  show(Fate::kFragmented, 0, &packet);
  const auto run =
      packet->ol_flags & RTE_MBUF_F_TX_TCP_SEG ? requestedDatagram(packet) : std::nullopt;
  if (run && run->end - run->payload > packet->tso_segsz) {
    // As in Linux, it is each segment that is fragmented.
    trimTo(packet, run->end);
    rte_mbuf* segments[kMostSegments];
    const unsigned count = cutIntoSegments(packet, *run, false, segments);
    if (count == 0) return drop(packet, Drop::kNoMbuf);
    rte_pktmbuf_free(packet);
    counters_.made += count - 1;
    for (unsigned i = 0; i < count; i++) sendInFragments(segments[i], mtu, dst, src, port);
    return;
  }
  finishChecksums(packet);
  rte_mbuf* fragments[kMaxFragments + 1];
  const unsigned count = fragment(packet, mtu, fragments, fragmentsLeft_);
  if (count == 0) return drop(packet, Drop::kTooBig);
  fragmentsLeft_ -= std::min(count, fragmentsLeft_);
  counters_.made += count - 1;
  counters_.named[kFragmented]++;
  for (unsigned i = 0; i < count; i++) {
    writeLinkHeader(frameOf(fragments[i]), kIpv4, dst, src);
    fragments[i]->port = port;
    pass(kForward, fragments[i]);
  }
}

// A packet that waits counts as handed over, and as received again when its wait ends.
void LinuxRouteNode::hold(rte_mbuf* packet, const Key& neighbour, bool gateway) {
  const unsigned before = held_.countFor(neighbour);
  if (before >= HeldPackets::kMostForOne) return drop(packet, Drop::kUnresolved);
  auto& entries = held_.entries;
  if (entries.size() == HeldPackets::kMost) {
    // A neighbour that is there answers at once, so the oldest is the least likely to be sent.
    counters_.made++;
    drop(entries.front().packet, Drop::kUnresolved);
    entries.erase(entries.begin());
  }
  const uint64_t now = rte_rdtsc();
  entries.push_back({neighbour, packet, now, now, gateway});
  show(Fate::kHeld, 0, &packet);
  counters_.handedOver++;
  counters_.named[kHeld]++;
  if (before == 0) mirror_->neighbours().want(neighbour, gateway);
}

uint16_t LinuxRouteNode::beginWalk() noexcept {
  refresh();
  fragmentsLeft_ = kFragmentsPerWalk;
  if (likely(held_.entries.empty())) return 0;
  const uint64_t now = rte_rdtsc(), second = rte_get_tsc_hz();
  if (std::exchange(reviewedVersion_, neighbours_.version()) == neighbours_.version() &&
      now < nextReview_) {
    return 0;
  }
  nextReview_ = now + second / 50;

  size_t kept = 0;
  for (HeldPackets::Entry& entry : held_.entries) {
    if (neighbours_.find(entry.neighbour, entry.gateway) ||
        now - entry.since >= kSecondsToResolve * second) {
      due_.entries.push_back(entry);
      continue;
    }
    // The request may have been refused, or have met the end of an earlier attempt.
    if (now - entry.askedAt >= second) {
      mirror_->neighbours().want(entry.neighbour, entry.gateway);
      entry.askedAt = now;
    }
    held_.entries[kept++] = entry;
  }
  held_.entries.resize(kept);

  for (const HeldPackets::Entry& entry : due_.entries) {
    const uint8_t* frame = frameOf(entry.packet);
    const Family family = familyOf(frame);
    if (neighbours_.find(entry.neighbour, entry.gateway)) {
      route(entry.packet, family, targetOf(family, destinationOf(frame, family)));
    } else {
      refuse(entry.packet, family, Drop::kUnresolved, IcmpError::kUnresolved);
    }
  }
  const uint16_t count = due_.entries.size();
  due_.entries.clear();
  return count;
}

void LinuxRouteNode::settle(Node* successor) {
  if (auto* heir = dynamic_cast<LinuxRouteNode*>(successor)) {
    return held_.entries.swap(heir->held_.entries);
  }
  counters_.made += held_.entries.size();
  for (const HeldPackets::Entry& entry : held_.entries) drop(entry.packet, Drop::kUnresolved);
  held_.entries.clear();
}

}  // namespace dpdk::kernel
