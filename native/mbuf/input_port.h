#pragma once

#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_mbuf_dyn.h>

#include "support/failure.h"

namespace dpdk {

// The mbuf's own port field says where a packet is going, so where it came from is kept in a
// dynamic field. Sources fill that in only in a graph where a script may come to read it.
inline int inputPortOffset() {
  static const int offset = [] {
    const rte_mbuf_dynfield field{"node_dpdk_input_port", sizeof(uint16_t), alignof(uint16_t), 0};
    int found = rte_mbuf_dynfield_register(&field);
    if (found < 0)
      throw Failure(rte_errno, "rte_mbuf_dynfield_register", "the mbuf has no room left");
    return found;
  }();
  return offset;
}

inline void markInputPort(rte_mbuf** packets, unsigned count, int offset, uint16_t port) {
  for (unsigned i = 0; i < count; i++) *RTE_MBUF_DYNFIELD(packets[i], offset, uint16_t*) = port;
}

}  // namespace dpdk
