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

void finishTransport(rte_mbuf* packet, const Datagram& datagram) {
  writeTransportChecksum(packet, datagram);
  packet->ol_flags &= ~RTE_MBUF_F_RX_L4_CKSUM_MASK;
  packet->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_GOOD;
}

// In a tunnel it is the inner checksum that is unfinished, and the outer one counts on its value.
void finishChecksum(rte_mbuf* packet) {
  const HeaderBytes start(packet);
  Dissection d = dissect(start.data, start.size);
  for (unsigned depth = 0; depth <= kMostTunnels; depth++) {
    const Datagram datagram(d, start.data, packet->pkt_len);
    if (datagram.protocol && isUnfinished(packet, datagram))
      return finishTransport(packet, datagram);
    const Tunnel tunnel = tunnelOf(d);
    if (!tunnel.type) return;
    d = dissect(tunnel.inner, d.end - tunnel.inner, tunnel.type);
  }
}

void adoptRun(rte_mbuf* packet) {
  packet->ol_flags &= ~RTE_MBUF_F_RX_LRO;
  const Datagram datagram(packet);
  if (datagram.protocol != IPPROTO_TCP || packet->tso_segsz == 0) return;
  finishTransport(packet, datagram);
  packet->ol_flags |= RTE_MBUF_F_TX_TCP_SEG;
  packet->l2_len = datagram.network;
}

std::optional<bool> verdict(uint64_t flags, uint64_t good, uint64_t bad) {
  const uint64_t found = flags & (good | bad);
  return found == good || found == bad ? std::optional(found == good) : std::nullopt;
}

}  // namespace

bool suits(uint64_t requests, uint16_t segmentSize, const Datagram& datagram) {
  const uint64_t transport = requests & RTE_MBUF_F_TX_L4_MASK;
  if ((requests & RTE_MBUF_F_TX_IP_CKSUM) && datagram.version != 4) return false;
  if (transport && transport != transportRequest(datagram.protocol)) return false;
  return !(requests & RTE_MBUF_F_TX_TCP_SEG) || canSegment(datagram, segmentSize);
}

void computeChecksums(rte_mbuf* packet, const Datagram& datagram, uint64_t requests) {
  if (requests & RTE_MBUF_F_TX_IP_CKSUM) writeIpChecksum(packet, datagram);
  if (requests & RTE_MBUF_F_TX_L4_MASK) writeTransportChecksum(packet, datagram);
  packet->ol_flags &= ~(requests & kChecksumRequests);
}

void finishChecksums(rte_mbuf* packet, uint64_t among) {
  uint64_t requests = packet->ol_flags & kRequests;
  if (!requests) return;
  const Datagram datagram(packet);
  if (!requestsHold(packet, datagram)) return;
  if (requests & RTE_MBUF_F_TX_TCP_SEG) requests |= checksumsOfSegments(datagram);
  computeChecksums(packet, datagram, requests & among);
}

bool segmentToFit(rte_mbuf* packet, unsigned mtu) {
  if (!(packet->ol_flags & RTE_MBUF_F_TX_TCP_SEG)) return false;
  const Datagram datagram(packet);
  if (!requestsHold(packet, datagram) ||
      datagram.payload - datagram.network + packet->tso_segsz > mtu) {
    return false;
  }
  packet->ol_flags &= ~kMayStayWhole;
  return true;
}

void finishReceived(rte_mbuf** packets, unsigned count) noexcept {
  for (unsigned i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    if (packet->ol_flags & RTE_MBUF_F_RX_LRO) adoptRun(packet);
    if ((packet->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_NONE)
      finishChecksum(packet);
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
  return facts;
}

}  // namespace dpdk
