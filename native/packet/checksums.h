// The checksums of IPv4, TCP, UDP and SCTP, in packets that may be chains.
#pragma once

#include <rte_mbuf.h>

#include "packet/dissection.h"

namespace dpdk {

// The one's complement sum of a range of the packet, not yet folded.
uint64_t sumBytes(const rte_mbuf* packet, unsigned offset, unsigned size);
// SCTP's checksum of `size` bytes of the packet from `offset` on, as it is stored.
uint32_t sctpChecksum(const rte_mbuf* packet, unsigned offset, unsigned size);

// The start of a packet in one piece: its first mbuf, or a copy where that is short.
class HeaderBytes {
 public:
  static constexpr unsigned kMost = 512;

  explicit HeaderBytes(const rte_mbuf* packet);
  HeaderBytes(const HeaderBytes&) = delete;

  const uint8_t* data;
  unsigned size;

 private:
  uint8_t copy_[kMost];
};

// Where an IP packet and its message lie, as offsets into the frame.
struct Datagram {
  Datagram() = default;
  // Of a frame of `length` bytes, whose first ones were dissected at `frame`.
  Datagram(const Dissection& d, const uint8_t* frame, unsigned length);
  // The outermost.
  explicit Datagram(const rte_mbuf* packet);
  // What that one carries, in a tunnel whose own header is the same for a packet of any length.
  static Datagram inTunnel(const rte_mbuf* packet);

  // After bytes were put in front of it.
  void shift(unsigned by) {
    for (unsigned* at : {&network, &upper, &payload, &end, &carrier.network, &carrier.upper})
      *at += by;
  }
  unsigned outerNetwork() const { return carrier.version ? carrier.network : network; }
  unsigned checksumAt() const {
    return upper + (protocol == IPPROTO_TCP   ? tcp::kChecksum
                    : protocol == IPPROTO_UDP ? udp::kChecksum
                                              : sctp::kChecksum);
  }
  uint16_t pseudoHeaderSum() const {
    return foldSum(uint64_t{addressSum} + rte_cpu_to_be_16(protocol) +
                   rte_cpu_to_be_16(end - upper));
  }

  uint8_t version = 0;  // 4 or 6 where there is a whole IP header, and else nothing is set
  // TCP, UDP or SCTP, where a whole message follows. Otherwise 0, and the next line is not set.
  uint8_t protocol = 0;
  unsigned payload = 0, end = 0;
  unsigned network = 0, upper = 0;
  uint16_t addressSum = 0;
  bool plain = false;  // without IP options or extension headers, and in no tunnel

  // The IP packet around the tunnel, where there is one. Both end at `end`.
  struct Carrier {
    uint8_t version = 0;
    bool udp = false;
    uint16_t addressSum = 0;
    unsigned network = 0, upper = 0;
  } carrier;
};

// These need a datagram of version 4, and one with a protocol.
void writeIpChecksum(rte_mbuf* packet, const Datagram& datagram);
void writeTransportChecksum(rte_mbuf* packet, const Datagram& datagram);
// Those of the IP packet around it. UDP that goes without a checksum still does.
void writeCarrierChecksums(rte_mbuf* packet, const Datagram& datagram);

}  // namespace dpdk
