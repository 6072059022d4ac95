// What a router reads and changes in a frame that checkForwardable() has passed.
#pragma once

#include <rte_mbuf.h>

#include <algorithm>
#include <utility>

#include "mbuf/chain.h"
#include "packet/bytes.h"
#include "packet/layout.h"
#include "packet/offloads.h"
#include "route/forwarding_checks.h"
#include "route/prefix.h"

namespace dpdk {

inline uint8_t* frameOf(const rte_mbuf* packet) { return rte_pktmbuf_mtod(packet, uint8_t*); }

inline Family familyOf(const uint8_t* frame) {
  return load<uint16_t>(frame + eth::kType) == RTE_BE16(RTE_ETHER_TYPE_IPV4) ? kIpv4 : kIpv6;
}

inline Address sourceOf(const uint8_t* frame, Family family) {
  const uint8_t* ip = frame + eth::kSize;
  return family == kIpv4 ? Address{loadBe32(ip + ipv4::kSrc)} << 96 : readAddress(ip + ipv6::kSrc);
}

inline Address destinationOf(const uint8_t* frame, Family family) {
  const uint8_t* ip = frame + eth::kSize;
  return family == kIpv4 ? Address{loadBe32(ip + ipv4::kDst)} << 96 : readAddress(ip + ipv6::kDst);
}

inline uint32_t ipLengthOf(const uint8_t* frame, Family family) {
  const uint8_t* ip = frame + eth::kSize;
  return family == kIpv4 ? loadBe16(ip + ipv4::kTotalLength)
                         : loadBe16(ip + ipv6::kPayloadLength) + ipv6::kSize;
}

inline uint8_t& ttlOf(uint8_t* frame, Family family) {
  return frame[eth::kSize + (family == kIpv4 ? ipv4::kTtl : ipv6::kHopLimit)];
}

inline void lowerTtl(uint8_t* frame, Family family) {
  --ttlOf(frame, family);
  if (family == kIpv6) return;
  // RFC 1624: the result is never 0xffff, just as if it were computed afresh.
  uint8_t* field = frame + eth::kSize + ipv4::kChecksum;
  uint32_t checksum = load<uint16_t>(field) + RTE_BE16(0x0100);
  store<uint16_t>(field, checksum + (checksum >= 0xffff));
}

// The addresses are MacWord bits. Each spills two bytes, which the next store puts right.
inline void writeLinkHeader(uint8_t* frame, Family family, uint64_t dst, uint64_t src) {
  store(frame + eth::kDst, dst);
  store(frame + eth::kSrc, src);
  store<uint16_t>(frame + eth::kType,
                  family == kIpv4 ? RTE_BE16(RTE_ETHER_TYPE_IPV4) : RTE_BE16(RTE_ETHER_TYPE_IPV6));
}

// The full checks. A frame whose tag was stripped still belongs to another link.
inline Drop checkForwardable(rte_mbuf* packet) {
  if (packet->ol_flags & kStrippedTags) return Drop::kNotIp;
  if (packet->ol_flags & kRequests) finishIpChecksum(packet);
  return checkForwardable({frameOf(packet), packet->data_len, packet->pkt_len});
}

// For a frame longer than the MTU allows, which may only be because of its padding, or
// because it is yet to be segmented.
__rte_cold inline bool fitToMtu(rte_mbuf* packet, Family family, uint32_t mtu) {
  uint32_t length = ipLengthOf(frameOf(packet), family);
  if (length > mtu) return segmentToFit(packet, mtu);
  trimTo(packet, eth::kSize + length);
  return true;
}

}  // namespace dpdk
