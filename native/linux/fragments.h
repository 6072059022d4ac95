#pragma once

#include <rte_mbuf.h>

namespace dpdk::kernel {

constexpr unsigned kMaxFragments = 64;

// Cuts an IPv4 frame with no padding into frames for this MTU, with no MAC addresses yet, and frees
// it. Returns their number, or 0 with the frame untouched.
unsigned fragment(rte_mbuf* packet, uint32_t mtu, rte_mbuf* (&out)[kMaxFragments + 1],
                  unsigned most);

}  // namespace dpdk::kernel
