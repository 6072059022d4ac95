#include "packet/segmentation.h"

#include <rte_ethdev.h>
#include <rte_gso.h>
#include <rte_tcp.h>

#include "mbuf/chain.h"

namespace dpdk {
namespace {

// rte_gso lacks IPv6. It copies the headers without asking whether they are in one mbuf or fit
// another, and with them the flag of an external buffer, which freeing would then look for.
bool suitsGso(const rte_mbuf* packet, const Datagram& datagram) {
  return datagram.version == 4 && datagram.protocol == IPPROTO_TCP && RTE_MBUF_DIRECT(packet) &&
         !hasEmptySegment(packet) && datagram.payload <= packet->data_len &&
         datagram.payload + RTE_PKTMBUF_HEADROOM <= rte_pktmbuf_data_room_size(packet->pool);
}

unsigned cutByReference(rte_mbuf* packet, const Datagram& datagram, rte_mbuf** segments) {
  packet->ol_flags |= RTE_MBUF_F_TX_IPV4;
  packet->l3_len = datagram.upper - datagram.network;
  packet->l4_len = datagram.payload - datagram.upper;
  rte_gso_ctx context{};
  context.direct_pool = context.indirect_pool = packet->pool;
  context.gso_types = RTE_ETH_TX_OFFLOAD_TCP_TSO;
  context.gso_size = datagram.payload + packet->tso_segsz;
  const int count = std::max(0, rte_gso_segment(packet, &context, segments, kMostSegments));
  for (int i = 0; i < count; i++) {
    copyTags(segments[i], packet);
    rte_mbuf_dynfield_copy(segments[i], packet);
    segments[i]->hash = packet->hash;
  }
  return count;
}

// Each copy starts early by the length of the headers, which then overwrite those bytes.
unsigned cutByCopy(const rte_mbuf* packet, const Datagram& datagram, rte_mbuf** segments) {
  const unsigned size = packet->tso_segsz;
  unsigned count = 0;
  for (unsigned done = 0; datagram.payload + done < datagram.end; done += size, count++) {
    segments[count] = rte_pktmbuf_copy(packet, packet->pool, done, datagram.payload + size);
    if (segments[count]) continue;
    rte_pktmbuf_free_bulk(segments, count);
    return 0;
  }
  return count;
}

void writeLength(uint8_t* field, unsigned length) { store(field, rte_cpu_to_be_16(length)); }

// Makes an IP header that of the next segment, of `length` bytes from there on.
void advanceIp(uint8_t* ip, unsigned length, bool first) {
  if (*ip >> 4 == 6) return writeLength(ip + ipv6::kPayloadLength, length - ipv6::kSize);
  writeLength(ip + ipv4::kTotalLength, length);
  if (!first) store(ip + ipv4::kId, rte_cpu_to_be_16(loadBe16(ip + ipv4::kId) + 1));
}

}  // namespace

unsigned cutIntoSegments(rte_mbuf* packet, const Datagram& datagram, bool share,
                         rte_mbuf** segments) {
  uint8_t headers[HeaderBytes::kMost];
  readBytes(packet, 0, headers, datagram.payload);
  const unsigned count = share && suitsGso(packet, datagram)
                             ? cutByReference(packet, datagram, segments)
                             : cutByCopy(packet, datagram, segments);

  const Datagram::Carrier& carrier = datagram.carrier;
  uint8_t* header = headers + datagram.upper;
  const bool isTcp = datagram.protocol == IPPROTO_TCP;
  const uint32_t sequence = isTcp ? loadBe32(header + tcp::kSequence) : 0;
  const uint8_t flags = isTcp ? header[tcp::kFlags] : 0;
  for (unsigned i = 0; i < count; i++) {
    rte_mbuf* segment = segments[i];
    const unsigned end = segment->pkt_len;
    if (carrier.version) advanceIp(headers + carrier.network, end - carrier.network, i == 0);
    if (carrier.udp) writeLength(headers + carrier.upper + udp::kLength, end - carrier.upper);
    advanceIp(headers + datagram.network, end - datagram.network, i == 0);
    if (isTcp) {
      store(header + tcp::kSequence, rte_cpu_to_be_32(sequence + i * packet->tso_segsz));
      // CWR answers one signal of congestion (RFC 3168), and rte_gso would repeat it.
      header[tcp::kFlags] = flags & ~(i > 0 ? RTE_TCP_CWR_FLAG : 0) &
                            ~(i + 1 < count ? RTE_TCP_FIN_FLAG | RTE_TCP_PSH_FLAG : 0);
    } else {
      writeLength(header + udp::kLength, end - datagram.upper);
    }
    writeBytes(segment, 0, headers, datagram.payload);
    segment->ol_flags &= ~(RTE_MBUF_F_TX_TCP_SEG | kMayStayWhole);
    segment->ol_flags |= checksumsOfSegments(datagram);
  }
  return count;
}

}  // namespace dpdk
