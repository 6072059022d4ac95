// A script sees a chain of mbufs as one packet. So must whatever picks its way to that script, or
// a long extension header could push the ports out of sight.
#pragma once

#include <rte_mbuf.h>

#include <memory>
#include <new>

#include "packet/dissection.h"

namespace dpdk {

struct FrameStart {
  const uint8_t* data;
  size_t size;
};

[[gnu::noinline, gnu::cold]] inline FrameStart startOfChain(const rte_mbuf* packet) {
  constexpr size_t kLongest = eth::kSize + kMaxVlanTags * RTE_VLAN_HLEN + ipv6::kSize + UINT16_MAX;
  const FrameStart first{rte_pktmbuf_mtod(packet, const uint8_t*), packet->data_len};
  const Dissection d = dissect(first.data, first.size);
  const bool mayBeIp = !d.link || isVlan(d.type) || isIp(d.type);
  if (!mayBeIp || d.continuation || d.hasUpper(4)) return first;

  thread_local const std::unique_ptr<uint8_t[]> copy(new (std::nothrow) uint8_t[kLongest]);
  const size_t size = std::min<size_t>(packet->pkt_len, kLongest);
  const void* joined = copy ? rte_pktmbuf_read(packet, 0, size, copy.get()) : nullptr;
  return joined ? FrameStart{static_cast<const uint8_t*>(joined), size} : first;
}

// Enough of a packet, in one piece, to dissect it up to the end of its ports. That may be a copy,
// which lasts until this thread's next call.
__rte_always_inline FrameStart startOf(const rte_mbuf* packet) {
  if (unlikely(packet->nb_segs > 1)) return startOfChain(packet);
  return {rte_pktmbuf_mtod(packet, const uint8_t*), packet->data_len};
}

__rte_always_inline Dissection dissect(const rte_mbuf* packet) {
  const FrameStart start = startOf(packet);
  return dissect(start.data, start.size);
}

}  // namespace dpdk
