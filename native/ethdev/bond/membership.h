#pragma once

#include <rte_config.h>

#include <atomic>

namespace dpdk {

// By port id.
inline std::atomic<bool> isBondMember[RTE_MAX_ETHPORTS];

}  // namespace dpdk
