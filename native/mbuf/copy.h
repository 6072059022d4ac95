// Whole packets to and from ordinary memory.
#pragma once

#include <rte_mbuf.h>

#include <string_view>
#include <vector>

namespace dpdk {

// Chains mbufs as needed. Returns null when the pool runs out.
rte_mbuf* copyIn(rte_mempool* pool, std::string_view frame);
std::vector<uint8_t> copyOut(const rte_mbuf* packet);

}  // namespace dpdk
