// Segmentation in software: of TCP, and of the runs of UDP datagrams that Linux sends.
#pragma once

#include "packet/offloads.h"

namespace dpdk {

// Bounds the work that one packet can ask for.
constexpr unsigned kMostSegments = 1024;

// For a datagram of TCP or UDP.
inline bool canSegment(const Datagram& datagram, unsigned size) {
  return size > 0 && datagram.payload <= HeaderBytes::kMost &&
         datagram.end - datagram.payload <= size * kMostSegments;
}

// The requests that segmentation implies.
inline uint64_t checksumsOfSegments(const Datagram& datagram) {
  return transportRequest(datagram.protocol) | (datagram.version == 4 ? RTE_MBUF_F_TX_IP_CKSUM : 0);
}

// Makes the segments of a packet that has no padding and more payload than its `tso_segsz`. Each
// asks for its checksums. With `share` they may be chains that refer to the packet's own bytes.
// Returns how many there are, or 0 for want of mbufs. The packet stays the caller's, only to free.
unsigned cutIntoSegments(rte_mbuf* packet, const Datagram& datagram, bool share,
                         rte_mbuf** segments);

}  // namespace dpdk
