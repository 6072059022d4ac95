// Scripts see each packet as one run of bytes.
#pragma once

#include <rte_mbuf.h>

namespace dpdk {

// Joins a chain in its first mbuf, or else in a buffer from DPDK's heap that is attached to it.
// Returns false, with the packet unchanged, when it cannot.
bool makeContiguous(rte_mbuf* packet);

// A packet of zeros, or null.
rte_mbuf* allocateContiguous(rte_mempool* pool, uint32_t length);

}  // namespace dpdk
