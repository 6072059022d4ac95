#include "packet/checksums.h"

#include <rte_hash_crc.h>
#include <rte_ip.h>

#include "mbuf/chain.h"
#include "packet/source_route.h"
#include "packet/tunnel.h"

namespace dpdk {
namespace {

// Zero for a protocol without a checksum that a driver could compute.
unsigned leastHeader(uint8_t protocol) {
  return protocol == IPPROTO_TCP    ? tcp::kSize
         : protocol == IPPROTO_UDP  ? udp::kSize
         : protocol == IPPROTO_SCTP ? sctp::kSize
                                    : 0;
}

void writeField(rte_mbuf* packet, unsigned offset, uint16_t value) {
  writeBytes(packet, offset, &value, sizeof value);
}

}  // namespace

uint64_t sumBytes(const rte_mbuf* packet, unsigned offset, unsigned size) {
  uint64_t sum = 0;
  bool odd = false;
  visitBytes(packet, offset, size, [&](const uint8_t* bytes, unsigned count) {
    uint16_t part = rte_raw_cksum(bytes, count);
    sum += odd ? rte_bswap16(part) : part;
    odd ^= count & 1;
  });
  return sum;
}

uint32_t sctpChecksum(const rte_mbuf* packet, unsigned offset, unsigned size) {
  uint32_t crc = UINT32_MAX;
  auto add = [&](const uint8_t* bytes, unsigned count) { crc = rte_hash_crc(bytes, count, crc); };
  visitBytes(packet, offset, sctp::kChecksum, add);
  crc = rte_hash_crc_4byte(0, crc);
  visitBytes(packet, offset + sctp::kSize, size - sctp::kSize, add);
  return ~crc;
}

HeaderBytes::HeaderBytes(const rte_mbuf* packet)
    : data(rte_pktmbuf_mtod(packet, const uint8_t*)), size(packet->data_len) {
  if (packet->nb_segs == 1 || size >= kMost) return;
  data = copy_;
  size = std::min(packet->pkt_len, kMost);
  readBytes(packet, 0, copy_, size);
}

Datagram::Datagram(const Dissection& d, const uint8_t* frame, unsigned length)
    : version(d.version) {
  if (!version) return;
  network = d.network - frame;
  upper = d.upper - frame;
  plain = upper - network == (version == 4 ? ipv4::kSize : ipv6::kSize);

  unsigned header = leastHeader(d.protocol);
  end = network + ipLength(d.network);
  if (header == 0 || d.fragmented || !d.hasUpper(header) || end > length) return;
  if (d.protocol == IPPROTO_TCP) {
    header = (d.upper[tcp::kDataOffset] >> 4) * 4;
    if (header < tcp::kSize) return;
  } else if (d.protocol == IPPROTO_UDP) {
    const unsigned stated = upper + loadBe16(d.upper + udp::kLength);
    if (stated > end) return;
    end = stated;
  }
  payload = upper + header;
  if (payload > end) return;
  protocol = d.protocol;
  const unsigned width = version == 4 ? 4 : 16;
  const uint8_t* source = d.network + (version == 4 ? ipv4::kSrc : ipv6::kSrc);
  const uint8_t* destination =
      plain ? source + width : finalDestination(d.network, d.upper, kUsualDialect);
  addressSum = foldSum(sumWords(source, width) + sumWords(destination, width));
}

Datagram::Datagram(const rte_mbuf* packet) {
  const HeaderBytes start(packet);
  *this = Datagram(dissect(start.data, start.size), start.data, packet->pkt_len);
}

Datagram Datagram::inTunnel(const rte_mbuf* packet) {
  const HeaderBytes start(packet);
  const Dissection d = dissect(start.data, start.size);
  const Datagram outer(d, start.data, packet->pkt_len);
  const Tunnel tunnel = tunnelOf(d);
  constexpr uint8_t kGreChecksumAndSequence = 0x90;
  const bool udp = tunnel.kind == Tunnel::kVxlan || tunnel.kind == Tunnel::kGeneve;
  const bool fixed = udp                           ? outer.protocol == IPPROTO_UDP
                     : tunnel.kind == Tunnel::kGre ? !(*tunnel.header & kGreChecksumAndSequence)
                                                   : tunnel.kind == Tunnel::kIpInIp;
  if (!fixed || !tunnel.type || d.fragmented) return {};

  Datagram inner(dissect(tunnel.inner, d.end - tunnel.inner, tunnel.type), start.data,
                 packet->pkt_len);
  if (!inner.version || inner.end != outer.end || outer.end != outer.network + ipLength(d.network))
    return {};
  inner.plain = false;
  inner.carrier = {outer.version, udp, outer.addressSum, outer.network, outer.upper};
  return inner;
}

void writeIpChecksum(rte_mbuf* packet, const Datagram& datagram) {
  const unsigned field = datagram.network + ipv4::kChecksum;
  writeField(packet, field, 0);
  writeField(packet, field,
             ~foldSum(sumBytes(packet, datagram.network, datagram.upper - datagram.network)));
}

void writeTransportChecksum(rte_mbuf* packet, const Datagram& datagram) {
  const unsigned field = datagram.checksumAt(), size = datagram.end - datagram.upper;
  if (datagram.protocol == IPPROTO_SCTP) {
    const uint32_t crc = sctpChecksum(packet, datagram.upper, size);
    return writeBytes(packet, field, &crc, sizeof crc);
  }
  writeField(packet, field, datagram.pseudoHeaderSum());
  const uint16_t checksum = ~foldSum(sumBytes(packet, datagram.upper, size));
  // To UDP, zero would mean that there is none.
  writeField(packet, field, checksum == 0 && datagram.protocol == IPPROTO_UDP ? 0xffff : checksum);
}

void writeCarrierChecksums(rte_mbuf* packet, const Datagram& datagram) {
  Datagram outer;
  outer.network = datagram.carrier.network;
  outer.upper = datagram.carrier.upper;
  if (datagram.carrier.version == 4) writeIpChecksum(packet, outer);
  if (!datagram.carrier.udp) return;
  outer.protocol = IPPROTO_UDP;
  outer.end = datagram.end;
  outer.addressSum = datagram.carrier.addressSum;
  uint16_t field = 0;
  readBytes(packet, outer.checksumAt(), &field, sizeof field);
  if (field != 0) writeTransportChecksum(packet, outer);
}

}  // namespace dpdk
