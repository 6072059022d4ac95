#include "packet/offloads.h"

#include <rte_mbuf_dyn.h>

#include <atomic>

#include "mbuf/chain.h"
#include "packet/segmentation.h"
#include "packet/tunnel.h"

namespace dpdk {
namespace {

constexpr unsigned kMostTunnels = 4;

std::atomic<int> timestampOffset{-1}, timestampBit{-1};

// Some drivers use the same flag for a checksum that they did not check, so the field must hold
// what a sender leaves in it.
bool isUnfinished(const rte_mbuf* packet, const Datagram& datagram) {
  const bool crc = datagram.protocol == IPPROTO_SCTP;
  uint8_t field[4] = {};
  readBytes(packet, datagram.checksumAt(), field, crc ? 4 : 2);
  return crc ? load<uint32_t>(field) == 0 : load<uint16_t>(field) == datagram.pseudoHeaderSum();
}

void vouch(rte_mbuf* packet) {
  packet->ol_flags &= ~RTE_MBUF_F_RX_L4_CKSUM_MASK;
  packet->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_GOOD;
}

// From the inside out, as a tunnel's checksum covers that of what it carries.
void finishLayers(rte_mbuf* packet, const Dissection& d, const uint8_t* frame, unsigned depth) {
  if (const Tunnel tunnel = tunnelOf(d); tunnel.type && depth < kMostTunnels)
    finishLayers(packet, dissect(tunnel.inner, d.end - tunnel.inner, tunnel.type), frame,
                 depth + 1);
  const Datagram datagram(d, frame, packet->pkt_len);
  if (!datagram.protocol || !isUnfinished(packet, datagram)) return;
  writeTransportChecksum(packet, datagram);
  vouch(packet);
}

void adoptRun(rte_mbuf* packet) {
  const bool ofUdp = packet->ol_flags & RTE_MBUF_F_TX_UDP_SEG;
  packet->ol_flags &= ~(RTE_MBUF_F_RX_LRO | RTE_MBUF_F_TX_UDP_SEG);
  Datagram datagram = Datagram::inTunnel(packet);
  if (!datagram.protocol) datagram = Datagram(packet);
  if (datagram.protocol != (ofUdp ? int{IPPROTO_UDP} : int{IPPROTO_TCP}) ||
      packet->tso_segsz == 0 || datagram.network > kMostL2Length) {
    return;
  }
  computeChecksums(packet, datagram, RTE_MBUF_F_TX_L4_MASK);
  vouch(packet);
  packet->ol_flags |= RTE_MBUF_F_TX_TCP_SEG | (ofUdp ? RTE_MBUF_F_TX_UDP_CKSUM : 0);
  packet->l2_len = datagram.network;
}

std::optional<bool> verdict(uint64_t flags, uint64_t good, uint64_t bad) {
  const uint64_t found = flags & (good | bad);
  return found == good || found == bad ? std::optional(found == good) : std::nullopt;
}

}  // namespace

std::optional<Datagram> requestedDatagram(const rte_mbuf* packet) {
  Datagram datagram(packet);
  if (datagram.network != packet->l2_len) datagram = Datagram::inTunnel(packet);
  if (!datagram.version || datagram.network != packet->l2_len) return std::nullopt;

  const uint64_t requests = packet->ol_flags, transport = requests & RTE_MBUF_F_TX_L4_MASK;
  if ((requests & RTE_MBUF_F_TX_IP_CKSUM) && datagram.version != 4) return std::nullopt;
  if (transport && transport != transportRequest(datagram.protocol)) return std::nullopt;
  if (!(requests & RTE_MBUF_F_TX_TCP_SEG)) return datagram;
  const bool cuts = datagram.protocol == IPPROTO_TCP || transport == RTE_MBUF_F_TX_UDP_CKSUM;
  return cuts && canSegment(datagram, packet->tso_segsz) ? std::optional(datagram) : std::nullopt;
}

void computeChecksums(rte_mbuf* packet, const Datagram& datagram, uint64_t requests) {
  if (requests & RTE_MBUF_F_TX_IP_CKSUM) writeIpChecksum(packet, datagram);
  if (requests & RTE_MBUF_F_TX_L4_MASK) writeTransportChecksum(packet, datagram);
  if ((requests & kChecksumRequests) && datagram.carrier.version)
    writeCarrierChecksums(packet, datagram);
  packet->ol_flags &= ~(requests & kChecksumRequests);
}

void finishChecksums(rte_mbuf* packet, uint64_t among) {
  uint64_t requests = packet->ol_flags & kRequests;
  if (!requests) return;
  const auto datagram = requestedDatagram(packet);
  if (!datagram) return;
  if (requests & RTE_MBUF_F_TX_TCP_SEG) requests |= checksumsOfSegments(*datagram);
  computeChecksums(packet, *datagram, requests & among);
}

bool segmentToFit(rte_mbuf* packet, unsigned mtu) {
  if (!(packet->ol_flags & RTE_MBUF_F_TX_TCP_SEG)) return false;
  const auto datagram = requestedDatagram(packet);
  if (!datagram || datagram->payload - datagram->outerNetwork() + packet->tso_segsz > mtu)
    return false;
  packet->ol_flags &= ~kMayStayWhole;
  return true;
}

void finishReceived(rte_mbuf** packets, unsigned count) noexcept {
  for (unsigned i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    if (packet->ol_flags & RTE_MBUF_F_RX_LRO) adoptRun(packet);
    if ((packet->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) != RTE_MBUF_F_RX_L4_CKSUM_NONE) continue;
    const HeaderBytes start(packet);
    finishLayers(packet, dissect(start.data, start.size), start.data, 0);
  }
}

void lookForTimestampField() {
  timestampOffset = rte_mbuf_dynfield_lookup(RTE_MBUF_DYNFIELD_TIMESTAMP_NAME, nullptr);
  timestampBit = rte_mbuf_dynflag_lookup(RTE_MBUF_DYNFLAG_RX_TIMESTAMP_NAME, nullptr);
}

std::optional<TimestampField> timestampField() {
  const TimestampField field{timestampOffset, timestampBit};
  return field.offset < 0 || field.bit < 0 ? std::nullopt : std::optional(field);
}

RxFacts factsOf(const rte_mbuf* packet) {
  const uint64_t flags = packet->ol_flags;
  RxFacts facts;
  if (flags & kInnerTag) facts.vlanTci = packet->vlan_tci;
  if (flags & kOuterTag) facts.outerVlanTci = packet->vlan_tci_outer;
  facts.rxIpChecksumValid = verdict(flags, RTE_MBUF_F_RX_IP_CKSUM_GOOD, RTE_MBUF_F_RX_IP_CKSUM_BAD);
  facts.rxL4ChecksumValid = verdict(flags, RTE_MBUF_F_RX_L4_CKSUM_GOOD, RTE_MBUF_F_RX_L4_CKSUM_BAD);
  if (const auto field = timestampField(); field && (flags >> field->bit & 1))
    facts.rxTimestamp = *RTE_MBUF_DYNFIELD(packet, field->offset, const rte_mbuf_timestamp_t*);
  if (flags & RTE_MBUF_F_TX_TCP_SEG) facts.txSegmentSize = uint16_t(packet->tso_segsz);
  return facts;
}

}  // namespace dpdk
