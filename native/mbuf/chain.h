// The bytes of a packet, wherever its mbufs divide them.
#pragma once

#include <rte_mbuf.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace dpdk {

// Calls `visit(bytes, count)` on each piece of a range, as far as the packet goes.
template <class Visit>
void visitBytes(const rte_mbuf* segment, unsigned offset, unsigned size, Visit visit) {
  for (; segment && size > 0; segment = segment->next) {
    const unsigned skipped = std::min<unsigned>(offset, segment->data_len);
    const unsigned taken = std::min(size, segment->data_len - skipped);
    visit(rte_pktmbuf_mtod_offset(segment, uint8_t*, skipped), taken);
    offset -= skipped;
    size -= taken;
  }
}

inline void readBytes(const rte_mbuf* packet, unsigned offset, void* target, unsigned size) {
  auto* to = static_cast<uint8_t*>(target);
  visitBytes(packet, offset, size,
             [&](const uint8_t* bytes, unsigned count) { to = std::copy_n(bytes, count, to); });
}

inline void writeBytes(rte_mbuf* packet, unsigned offset, const void* source, unsigned size) {
  auto* from = static_cast<const uint8_t*>(source);
  visitBytes(packet, offset, size, [&](uint8_t* bytes, unsigned count) {
    std::memcpy(bytes, std::exchange(from, from + count), count);
  });
}

inline bool hasEmptySegment(const rte_mbuf* segment) {
  while (segment && segment->data_len > 0) segment = segment->next;
  return segment;
}

// Cuts a packet, chained or not, to `length` bytes.
inline void trimTo(rte_mbuf* packet, uint32_t length) {
  packet->pkt_len = length;
  packet->nb_segs = 1;
  rte_mbuf* last = packet;
  for (; length > last->data_len && last->next; last = last->next, packet->nb_segs++) {
    length -= last->data_len;
  }
  last->data_len = std::min<uint32_t>(length, last->data_len);
  rte_pktmbuf_free(std::exchange(last->next, nullptr));
}

}  // namespace dpdk
