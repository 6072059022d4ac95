#pragma once

#include "flow/engine/headers.h"

namespace dpdk::flow {

// The checks that the outer (0) or inner (1) headers pass, as rte_flow_item_integrity's value.
uint32_t checkIntegrity(const rte_mbuf* packet, const Headers& headers, unsigned level);

}  // namespace dpdk::flow
