// What an mbuf says is still to be done to its packet, and what its driver found out.
//
// A request is DPDK's Tx flag, with `l2_len` telling where the IP header lies that it was made for.
// All else is read from the packet as it leaves, so no edit can leave a driver with wrong offsets.
#pragma once

#include <optional>

#include "packet/checksums.h"
#include "packet/vlan_tags.h"
#include "support/crossing.h"

namespace dpdk {

constexpr uint64_t kChecksumRequests = RTE_MBUF_F_TX_IP_CKSUM | RTE_MBUF_F_TX_L4_MASK;
constexpr uint64_t kRequests = kChecksumRequests | RTE_MBUF_F_TX_TCP_SEG;
// Only a node written in C, or net_vhost's legacy flags, can ask for these.
constexpr uint64_t kForeignRequests = RTE_MBUF_F_TX_UDP_SEG | RTE_MBUF_F_TX_OUTER_IP_CKSUM |
                                      RTE_MBUF_F_TX_OUTER_UDP_CKSUM | RTE_MBUF_F_TX_TUNNEL_MASK;
constexpr uint64_t kPending = kTags | kRequests | kForeignRequests;
// Beside RTE_MBUF_F_TX_TCP_SEG: a gro node made the packet, which may leave whole where it fits.
constexpr uint64_t kMayStayWhole = RTE_MBUF_F_RX_LRO;
constexpr unsigned kMostL2Length = 127;

// The request for the checksum of TCP, UDP or SCTP.
inline uint64_t transportRequest(uint8_t protocol) {
  return protocol == IPPROTO_TCP    ? RTE_MBUF_F_TX_TCP_CKSUM
         : protocol == IPPROTO_UDP  ? RTE_MBUF_F_TX_UDP_CKSUM
         : protocol == IPPROTO_SCTP ? RTE_MBUF_F_TX_SCTP_CKSUM
                                    : 0;
}

// After `by` bytes were added in front of the IP header, or taken away.
inline void followMove(rte_mbuf* packet, int by) {
  if (!(packet->ol_flags & kRequests) || packet->l2_len == 0) return;
  const unsigned length = packet->l2_len + by;
  packet->l2_len = length <= kMostL2Length ? length : 0;
}

// The datagram that a packet's requests were made for, unless any of them makes no sense for it.
std::optional<Datagram> requestedDatagram(const rte_mbuf* packet);

// Computes those of `requests` that are for checksums, and clears them.
void computeChecksums(rte_mbuf* packet, const Datagram& datagram, uint64_t requests);
// For a packet that stays whole: these compute what it asks for, if that makes sense.
void finishChecksums(rte_mbuf* packet, uint64_t among = kChecksumRequests);
inline void finishIpChecksum(rte_mbuf* packet) { finishChecksums(packet, RTE_MBUF_F_TX_IP_CKSUM); }

// For an IP packet over the MTU: whether it will leave in segments that are within it.
bool segmentToFit(rte_mbuf* packet, unsigned mtu);

// Linux and virtio leave a checksum unfinished, and a run of TCP segments as one frame. This
// computes the first, and makes a request of the second. A run of UDP datagrams, which must come
// with RTE_MBUF_F_TX_UDP_SEG, becomes a request for TCP's segments together with UDP's checksum.
void finishReceived(rte_mbuf** packets, unsigned count) noexcept;

// Where an mbuf has its timestamp. Only a driver that gives them registers the field.
struct TimestampField {
  int offset, bit;
};
void lookForTimestampField();
std::optional<TimestampField> timestampField();

struct RxFacts {
  std::optional<uint16_t> vlanTci, outerVlanTci;
  std::optional<bool> rxIpChecksumValid, rxL4ChecksumValid;
  std::optional<double> rxTimestamp;
  std::optional<uint16_t> txSegmentSize;
  CROSSES(vlanTci, outerVlanTci, rxIpChecksumValid, rxL4ChecksumValid, rxTimestamp, txSegmentSize)
};
RxFacts factsOf(const rte_mbuf* packet);

}  // namespace dpdk
