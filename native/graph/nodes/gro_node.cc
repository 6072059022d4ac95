#include "graph/nodes/gro_node.h"

#include <rte_gro.h>
#include <rte_tcp.h>

#include "graph/node_kind.h"
#include "mbuf/chain.h"
#include "mbuf/flow_fields.h"
#include "mbuf/mempool.h"

namespace dpdk {
namespace {

uint8_t* bytesOf(const rte_mbuf* packet, unsigned offset = 0) {
  return rte_pktmbuf_mtod_offset(packet, uint8_t*, offset);
}

bool same(const rte_mbuf* a, const rte_mbuf* b, unsigned from, unsigned to) {
  return std::memcmp(bytesOf(a, from), bytesOf(b, from), to - from) == 0;
}

// Whether it is an ordinary segment of data, with nothing pending but its tags.
bool mayMerge(const rte_mbuf* packet, const Datagram& at) {
  return at.plain && at.end == packet->pkt_len && at.payload < at.end &&
         at.payload < packet->data_len && !(packet->ol_flags & kPending & ~kTags) &&
         (*bytesOf(packet, at.upper + tcp::kFlags) & ~RTE_TCP_PSH_FLAG) == RTE_TCP_ACK_FLAG;
}

// The merged packet gets new checksums, which must not vouch for a damaged segment.
bool isSound(const rte_mbuf* packet, const Datagram& at) {
  if (at.version == 4 && foldSum(sumWords(bytesOf(packet, at.network), ipv4::kSize)) != 0xffff)
    return false;
  return (packet->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD ||
         foldSum(at.pseudoHeaderSum() + sumBytes(packet, at.upper, at.end - at.upper)) == 0xffff;
}

bool sameMetadata(rte_mbuf* a, rte_mbuf* b) {
  const uint64_t flags = a->ol_flags;
  return a->port == b->port && !((flags ^ b->ol_flags) & (kTags | RTE_MBUF_F_RX_FDIR)) &&
         (!(flags & kInnerTag) || a->vlan_tci == b->vlan_tci) &&
         (!(flags & kOuterTag) || a->vlan_tci_outer == b->vlan_tci_outer) &&
         markOf(a) == markOf(b) && metaOf(a) == metaOf(b);
}

// In all but the lengths, the IPv4 id, the sequence number, PSH and the checksums.
bool sameHeaders(const rte_mbuf* a, const rte_mbuf* b, const Datagram& at) {
  const unsigned ip = at.network, tcp = at.upper;
  const bool network = at.version == 4
                           ? same(a, b, 0, ip + ipv4::kTotalLength) &&
                                 same(a, b, ip + ipv4::kFragment, ip + ipv4::kChecksum) &&
                                 same(a, b, ip + ipv4::kSrc, tcp + tcp::kSequence)
                           : same(a, b, 0, ip + ipv6::kPayloadLength) &&
                                 same(a, b, ip + ipv6::kNextHeader, tcp + tcp::kSequence);
  return network && same(a, b, tcp + tcp::kAcknowledgement, tcp + tcp::kFlags) &&
         same(a, b, tcp + tcp::kWindow, tcp + tcp::kChecksum) &&
         same(a, b, tcp + tcp::kChecksum + 2, at.payload);
}

// rte_gro compares only part of the headers, trusts their lengths, and reorders what it does not
// merge. So it gets one checked run at a time. It may leave several packets, still in order.
unsigned mergeIpv4(rte_mbuf** packets, unsigned count, const Datagram& at) {
  for (unsigned i = 0; i < count; i++) {
    packets[i]->packet_type =
        RTE_PTYPE_L3_IPV4 | RTE_PTYPE_L4_TCP | (at.network == eth::kSize ? RTE_PTYPE_L2_ETHER : 0);
    packets[i]->tx_offload =
        rte_mbuf_tx_offload(at.network, ipv4::kSize, at.payload - at.upper, 0, 0, 0, 0);
  }
  const rte_gro_param param{RTE_GRO_TCP_IPV4, 1, uint16_t(count), 0};
  return rte_gro_reassemble_burst(packets, count, &param);
}

// DPDK 22.11's rte_gro lacks IPv6.
unsigned mergeIpv6(rte_mbuf** packets, unsigned count, const Datagram& at) {
  for (unsigned i = 1; i < count; i++) {
    rte_pktmbuf_adj(packets[i], at.payload);
    rte_pktmbuf_chain(packets[0], packets[i]);
  }
  store(bytesOf(packets[0], at.network + ipv6::kPayloadLength),
        rte_cpu_to_be_16(packets[0]->pkt_len - at.upper));
  return 1;
}

}  // namespace

bool GroNode::extend(Run& run, unsigned index, const Datagram& at) {
  rte_mbuf *first = packets_[run.members[0]], *packet = packets_[index];
  const unsigned size = at.end - at.payload, most = run.at.end - run.at.payload;
  const unsigned payload = run.count * most;
  if (at.version != run.at.version || at.network != run.at.network ||
      at.payload != run.at.payload || size > most ||
      at.payload + payload + size > Mempool::kMaxDataRoom || !sameMetadata(first, packet) ||
      !sameHeaders(first, packet, at)) {
    return false;
  }
  const unsigned sequence = at.upper + tcp::kSequence, id = at.network + ipv4::kId;
  if (loadBe32(bytesOf(packet, sequence)) - loadBe32(bytesOf(first, sequence)) != payload)
    return false;
  // The id means nothing in a packet that cannot be fragmented (RFC 6864).
  if (at.version == 4 &&
      !(loadBe16(bytesOf(packet, at.network + ipv4::kFragment)) & RTE_IPV4_HDR_DF_FLAG) &&
      uint16_t(loadBe16(bytesOf(packet, id)) - loadBe16(bytesOf(first, id))) != run.count) {
    return false;
  }
  if (!isSound(packet, at) || (run.count == 1 && !isSound(first, run.at))) return false;
  run.members[run.count++] = index;
  return true;
}

// Leaves what it makes in the places of the first members, and null in the others.
void GroNode::close(Run& run) {
  const unsigned count = std::exchange(run.count, 0);
  if (count < 2) return;
  rte_mbuf* members[kLongestRun];
  for (unsigned i = 0; i < count; i++)
    members[i] = std::exchange(packets_[run.members[i]], nullptr);
  // The first is shown again as it passes on.
  show(Fate::kMerged, 0, members + 1, count - 1);

  Datagram at = run.at;
  const uint16_t size = at.end - at.payload;
  // DPDK 22.11 merges no segment with PSH, which only the last can have.
  const uint8_t flags =
      std::exchange(*bytesOf(members[count - 1], at.upper + tcp::kFlags), RTE_TCP_ACK_FLAG);
  const unsigned left = (at.version == 4 ? mergeIpv4 : mergeIpv6)(members, count, at);
  *bytesOf(members[left - 1], at.upper + tcp::kFlags) = flags;
  for (unsigned i = 0; i < left; i++) {
    rte_mbuf* packet = packets_[run.members[i]] = members[i];
    at.end = packet->pkt_len;
    computeChecksums(packet, at, checksumsOfSegments(at));
    if (at.end - at.payload <= size) continue;
    packet->ol_flags |= RTE_MBUF_F_TX_TCP_SEG | kMayStayWhole;
    packet->l2_len = at.network;
    packet->tso_segsz = size;
  }
  counters_.handedOver += count - left;
  counters_.named[kMergedAway] += count - left;
}

void GroNode::take(unsigned index) {
  const rte_mbuf* packet = packets_[index];
  const Datagram at(packet);
  if (at.protocol != IPPROTO_TCP) return;
  uint32_t ports = 0;
  readBytes(packet, at.upper, &ports, sizeof ports);
  // Flows that share a key only end each other's runs.
  const uint64_t key = uint64_t{at.addressSum} << 32 | ports;
  Run* run = std::find_if(runs_, runs_ + kMostRuns,
                          [&](const Run& each) { return each.count > 0 && each.key == key; });
  const bool known = run != runs_ + kMostRuns, usable = mayMerge(packet, at);
  const bool pushed = usable && (*bytesOf(packet, at.upper + tcp::kFlags) & RTE_TCP_PSH_FLAG);
  if (known) {
    const bool joined = usable && extend(*run, index, at);
    if (!joined || pushed || at.end < run->at.end || run->count == kLongestRun) close(*run);
    if (joined) return;
  }
  if (!usable || pushed) return;
  if (!known) {
    run = std::find_if(runs_, runs_ + kMostRuns, [](const Run& each) { return each.count == 0; });
    if (run == runs_ + kMostRuns) close(*(run = &runs_[nextToClose_++ % kMostRuns]));
  }
  run->key = key;
  run->at = at;
  run->members[run->count++] = index;
}

uint16_t GroNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  packets_ = packets;
  nextToClose_ = 0;
  for (unsigned i = 0; i < count; i++) take(i);
  for (Run& run : runs_) close(run);
  passAll(0, std::remove(packets, packets + count, nullptr) - packets);
  return count;
}

namespace {

const NodeKind kind("gro", [](NoSettings, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.make = makePlain<GroNode>;
});

}  // namespace
}  // namespace dpdk
