#include "ethdev/tx_batch.h"

#include <rte_net.h>

#include "ethdev/port_gate.h"
#include "mbuf/chain.h"

namespace dpdk {
namespace {

constexpr uint64_t kFamilies = RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IPV6;
// A NIC's descriptor holds less than 16 kB, and not every driver divides a longer mbuf.
constexpr unsigned kLongestTsoMbuf = 8192;

unsigned dataRoomOf(const rte_mbuf* packet) {
  return rte_pktmbuf_data_room_size(packet->pool) - RTE_PKTMBUF_HEADROOM;
}

// Replaces a packet by a copy with the usual headroom, in mbufs of `piece` bytes or else full ones.
bool repack(rte_mbuf*& packet, unsigned piece = UINT16_MAX) {
  piece = std::min(piece, dataRoomOf(packet));
  rte_mbuf* copy = nullptr;
  for (unsigned done = 0; done < packet->pkt_len; done += piece) {
    rte_mbuf* part = rte_pktmbuf_copy(packet, packet->pool, done, piece);
    if (!part || (copy && rte_pktmbuf_chain(copy, part) != 0)) {
      rte_pktmbuf_free(part);
      rte_pktmbuf_free(copy);
      return false;
    }
    if (!copy) copy = part;
  }
  rte_pktmbuf_free(std::exchange(packet, copy));
  return true;
}

// Intel's NICs also limit the mbufs that any one of the frames is taken from. Its headers and its
// two ends may each take one.
bool suitsTso(const rte_mbuf* packet, const Datagram& datagram, const TxLimits& limits) {
  if (packet->nb_segs > limits.maxTsoMbufs || packet->data_len < datagram.payload) return false;
  const bool few = packet->nb_segs < limits.maxMbufs || packet->nb_segs == 1;
  for (const rte_mbuf* part = packet; part; part = part->next) {
    if (part->data_len == 0 || part->data_len > kLongestTsoMbuf) return false;
    if (few || part == packet || !part->next) continue;
    if (part->data_len * (limits.maxMbufs - 3) < int(packet->tso_segsz)) return false;
  }
  return true;
}

uint64_t offloadFor(uint8_t protocol) {
  return protocol == IPPROTO_TCP   ? RTE_ETH_TX_OFFLOAD_TCP_CKSUM
         : protocol == IPPROTO_UDP ? RTE_ETH_TX_OFFLOAD_UDP_CKSUM
                                   : RTE_ETH_TX_OFFLOAD_SCTP_CKSUM;
}

// Sets what a driver reads beside the requests. A driver without tx_pkt_prepare may also count on
// the sum of the pseudo-header.
void describeForDriver(rte_mbuf* packet, const Datagram& datagram) {
  const uint64_t flags = packet->ol_flags;
  const bool transport = flags & RTE_MBUF_F_TX_L4_MASK;
  packet->tx_offload =
      rte_mbuf_tx_offload(datagram.network, datagram.upper - datagram.network,
                          transport ? datagram.payload - datagram.upper : 0,
                          flags & RTE_MBUF_F_TX_TCP_SEG ? packet->tso_segsz : 0, 0, 0, 0);
  packet->ol_flags |= datagram.version == 4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6;
  if (transport && datagram.protocol == IPPROTO_SCTP)
    store<uint32_t>(rte_pktmbuf_mtod_offset(packet, uint8_t*, datagram.checksumAt()), 0);
  rte_net_intel_cksum_prepare(packet);
}

}  // namespace

TxBatch::~TxBatch() {
  if (limits_.port >= RTE_MAX_ETHPORTS) return;
  OffloadCounts& counts = offloadCounts[limits_.port];
  if (inDriver_) counts.inDriver.fetch_add(inDriver_, std::memory_order_relaxed);
  if (inSoftware_) counts.inSoftware.fetch_add(inSoftware_, std::memory_order_relaxed);
}

Drop TxBatch::add(rte_mbuf*& packet) noexcept {
  if (goesAsItIs(packet, limits_)) {
    frames[size++] = packet;
    return Drop::kNone;
  }
  if (packet->pkt_len < RTE_ETHER_HDR_LEN) return Drop::kTruncated;
  if (packet->ol_flags & kForeignRequests) return addForeign(packet);

  const unsigned room = limits_.maxFrame - tagBytes(packet->ol_flags);
  // Its checksums were right when it was merged.
  if ((packet->ol_flags & kMayStayWhole) && packet->pkt_len <= limits_.maxFrame - 2 * RTE_VLAN_HLEN)
    packet->ol_flags &= ~(kMayStayWhole | RTE_MBUF_F_TX_TCP_SEG);
  const bool asks = packet->ol_flags & kPending;
  Datagram datagram;
  if (packet->ol_flags & kRequests) {
    const auto requested = requestedDatagram(packet);
    if (!requested) return Drop::kBadOffload;
    datagram = *requested;
  }
  if (packet->ol_flags & RTE_MBUF_F_TX_TCP_SEG) {
    packet->ol_flags |= checksumsOfSegments(datagram);
    if (datagram.end - datagram.payload <= packet->tso_segsz)
      packet->ol_flags &= ~RTE_MBUF_F_TX_TCP_SEG;
  }
  const bool segmented = packet->ol_flags & RTE_MBUF_F_TX_TCP_SEG;
  if ((segmented ? datagram.payload + packet->tso_segsz : packet->pkt_len) > room)
    return Drop::kTooBig;

  usedSoftware_ = false;
  const Drop reason = segmented ? addSegments(packet, datagram) : finishFrame(packet, datagram);
  if (reason != Drop::kNone) return reason;
  if (!segmented) frames[size++] = packet;
  if (asks) (usedSoftware_ ? inSoftware_ : inDriver_)++;
  return Drop::kNone;
}

// Whoever asks for offloads in a tunnel has set all that DPDK wants, and software has none of them.
Drop TxBatch::addForeign(rte_mbuf* packet) {
  if (!offloads_ || (packet->ol_flags & (RTE_MBUF_F_TX_UDP_SEG | kStrippedTags)))
    return Drop::kBadOffload;
  const bool segmented = packet->ol_flags & RTE_MBUF_F_TX_TCP_SEG;
  if (!segmented && packet->pkt_len > limits_.maxFrame) return Drop::kTooBig;
  if (packet->nb_segs > (segmented ? limits_.maxTsoMbufs : limits_.maxMbufs) &&
      rte_pktmbuf_linearize(packet) != 0) {
    return Drop::kSegmented;
  }
  if (!prepare(packet)) return Drop::kTxRefused;
  frames[size++] = packet;
  inDriver_++;
  return Drop::kNone;
}

Drop TxBatch::addSegments(rte_mbuf*& packet, Datagram datagram) {
  trimTo(packet, datagram.end);
  if (leaveSegmentsToDriver(packet, datagram)) {
    frames[size++] = packet;
    return Drop::kNone;
  }
  usedSoftware_ = true;
  rte_mbuf** segments = frames + size;
  // Flow rules, which come later where there is no queue, expect a payload behind its headers.
  const bool share = queue_ && !limits_.loopback && limits_.maxMbufs > 2;
  const unsigned count = cutIntoSegments(packet, datagram, share, segments);
  Drop reason = count > 0 ? Drop::kNone : Drop::kNoMbuf;
  for (unsigned i = 0; i < count && reason == Drop::kNone; i++) {
    datagram.end = segments[i]->pkt_len;
    reason = finishFrame(segments[i], datagram);
  }
  if (reason != Drop::kNone) {
    rte_pktmbuf_free_bulk(segments, count);
    return reason;
  }
  rte_pktmbuf_free(packet);
  size += count;
  return Drop::kNone;
}

// Otherwise the packet is still fit for cutIntoSegments().
bool TxBatch::leaveSegmentsToDriver(rte_mbuf*& packet, Datagram& datagram) {
  if (!(offloads_ & RTE_ETH_TX_OFFLOAD_TCP_TSO) || !datagram.plain ||
      datagram.protocol != IPPROTO_TCP)
    return false;
  // NICs differ in what they do with the others, and virtio's driver cannot announce CWR.
  constexpr uint8_t kUsual =
      RTE_TCP_ACK_FLAG | RTE_TCP_PSH_FLAG | RTE_TCP_FIN_FLAG | RTE_TCP_ECE_FLAG;
  uint8_t flags = 0;
  readBytes(packet, datagram.upper + tcp::kFlags, &flags, 1);
  if (flags & ~kUsual) return false;

  if (placeTags(packet, datagram, offloads_) != Drop::kNone) return false;
  if (!suitsTso(packet, datagram, limits_)) {
    const unsigned piece = std::min(kLongestTsoMbuf, dataRoomOf(packet));
    if (packet->pkt_len > piece * limits_.maxTsoMbufs || !repack(packet, piece) ||
        !suitsTso(packet, datagram, limits_)) {
      return false;
    }
  }
  // Only a driver with no such offload at all starts without it, and it takes care of the field.
  if (!(offloads_ & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM))
    computeChecksums(packet, datagram, packet->ol_flags & RTE_MBUF_F_TX_IP_CKSUM);
  describeForDriver(packet, datagram);
  const unsigned before = packet->pkt_len;
  if (prepare(packet)) return true;
  datagram.shift(packet->pkt_len - before);
  return false;
}

Drop TxBatch::finishFrame(rte_mbuf*& packet, Datagram datagram) {
  if (Drop reason = placeTags(packet, datagram, offloads_); reason != Drop::kNone) return reason;
  if (Drop reason = shape(packet); reason != Drop::kNone) return reason;
  auto compute = [&](uint64_t requests) {
    usedSoftware_ |= requests != 0;
    computeChecksums(packet, datagram, requests);
    packet->ol_flags &= ~kFamilies;
  };
  compute(packet->ol_flags & kChecksumRequests & ~checksumsForDriver(packet, datagram));

  if (packet->ol_flags & kPending) {
    if (packet->ol_flags & kChecksumRequests) describeForDriver(packet, datagram);
    const unsigned before = packet->pkt_len;
    if (prepare(packet)) return Drop::kNone;
    // virtio's driver inserts the tag as it prepares.
    datagram.shift(packet->pkt_len - before);
    compute(packet->ol_flags & kChecksumRequests);
    if (Drop reason = placeTags(packet, datagram, 0); reason != Drop::kNone) return reason;
    if (Drop reason = shape(packet); reason != Drop::kNone) return reason;
  }
  return packet->nb_segs == 1 || prepare(packet) ? Drop::kNone : Drop::kTxRefused;
}

// Inserts them, or asks the driver to. Several drivers do it in software, and lose a packet that
// has no room.
Drop TxBatch::placeTags(rte_mbuf*& packet, Datagram& datagram, uint64_t offloads) {
  const bool inner = packet->ol_flags & kInnerTag, outer = packet->ol_flags & kOuterTag;
  if (!inner && !outer) return Drop::kNone;
  if (!hasRoomForTags(packet) && !repack(packet)) return Drop::kNoMbuf;
  if (inner && (offloads & RTE_ETH_TX_OFFLOAD_VLAN_INSERT) &&
      (!outer || (offloads & RTE_ETH_TX_OFFLOAD_QINQ_INSERT))) {
    packet->ol_flags &= ~kStrippedTags;
    packet->ol_flags |= RTE_MBUF_F_TX_VLAN | (outer ? RTE_MBUF_F_TX_QINQ : 0);
    return Drop::kNone;
  }
  datagram.shift(tagBytes(packet->ol_flags));
  insertTags(packet);
  usedSoftware_ = true;
  return Drop::kNone;
}

// Joins the mbufs of a frame, and pads it, as far as the driver needs.
Drop TxBatch::shape(rte_mbuf*& packet) const {
  if (packet->nb_segs > 1 &&
      (packet->nb_segs > limits_.maxMbufs || packet->data_len < limits_.minFrame ||
       hasEmptySegment(packet)) &&
      rte_pktmbuf_linearize(packet) != 0) {
    if (packet->pkt_len > dataRoomOf(packet) * limits_.maxMbufs) return Drop::kSegmented;
    if (!repack(packet)) return Drop::kNoMbuf;
  }
  if (packet->pkt_len >= limits_.minFrame) return Drop::kNone;
  const unsigned missing = limits_.minFrame - packet->pkt_len;
  if (rte_pktmbuf_tailroom(packet) < missing && !repack(packet)) return Drop::kNoMbuf;
  char* padding = rte_pktmbuf_append(packet, missing);
  if (!padding) return Drop::kTruncated;
  std::memset(padding, 0, missing);
  return Drop::kNone;
}

// A NIC sums up to the end of the frame, and DPDK's pseudo-header knows no extension headers.
uint64_t TxBatch::checksumsForDriver(const rte_mbuf* packet, const Datagram& datagram) const {
  if (!datagram.plain || datagram.upper > packet->data_len) return 0;
  const bool transport =
      datagram.protocol && (offloads_ & offloadFor(datagram.protocol)) &&
      datagram.payload <= packet->data_len && datagram.end == packet->pkt_len &&
      datagram.end - datagram.network ==
          ipLength(rte_pktmbuf_mtod_offset(packet, uint8_t*, datagram.network)) &&
      (datagram.protocol != IPPROTO_SCTP || (datagram.end - datagram.upper) % 4 == 0);
  return (offloads_ & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM ? RTE_MBUF_F_TX_IP_CKSUM : 0) |
         (transport ? RTE_MBUF_F_TX_L4_MASK : 0);
}

// While the port is paused the driver is not asked. It then agrees to no offload, and to any chain
// within its limits.
bool TxBatch::prepare(rte_mbuf*& packet) const {
  if (!queue_) return true;
  const QueuePass pass(limits_.port, kTx, *queue_);
  if (!pass) return !(packet->ol_flags & kPending);
  return rte_eth_tx_prepare(limits_.port, *queue_, &packet, 1) == 1;
}

}  // namespace dpdk
