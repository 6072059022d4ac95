#pragma once

#include "flow/engine/headers.h"

namespace dpdk::flow {

// The checks that the outer (0) or inner (1) headers pass, as rte_flow_item_integrity's value.
uint32_t checkIntegrity(const rte_mbuf* packet, const Headers& headers, unsigned level);

// What an IPv4 or IPv6 header says of the length of its packet.
unsigned ipLength(const uint8_t* ip);
// The destination in the pseudo-header, which on an unfinished source route is the last one.
// The bytes up to `upper` must be in the first mbuf.
const uint8_t* finalDestination(const uint8_t* ip, const uint8_t* upper);
// SCTP's checksum of `size` bytes of the packet from `offset` on, as it is stored.
uint32_t sctpChecksum(const rte_mbuf* packet, unsigned offset, unsigned size);

}  // namespace dpdk::flow
