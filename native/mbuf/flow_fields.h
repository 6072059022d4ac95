// The standard mbuf fields in which flow rules leave a mark and metadata.
#pragma once

#include <rte_errno.h>
#include <rte_flow.h>
#include <rte_mbuf.h>

#include <mutex>
#include <optional>

#include "support/failure.h"

namespace dpdk {

// Until this, the flag is zero and no packet has metadata.
inline void registerFlowMeta() {
  static std::once_flag once;
  std::call_once(once, [] {
    if (rte_flow_dynf_metadata_register() == 0) return;
    throw Failure(rte_errno, "rte_flow_dynf_metadata_register", "the mbuf has no room left");
  });
}

inline std::optional<uint32_t> metaOf(rte_mbuf* packet) {
  if (!(packet->ol_flags & RTE_MBUF_DYNFLAG_RX_METADATA)) return std::nullopt;
  return rte_flow_dynf_metadata_get(packet);
}

// The flags for Rx and Tx are the same.
inline void setMeta(rte_mbuf* packet, uint32_t value) {
  rte_flow_dynf_metadata_set(packet, value);
  packet->ol_flags |= RTE_MBUF_DYNFLAG_RX_METADATA;
}

inline std::optional<uint32_t> markOf(const rte_mbuf* packet) {
  if (!(packet->ol_flags & RTE_MBUF_F_RX_FDIR_ID)) return std::nullopt;
  return packet->hash.fdir.hi;
}

inline void setMark(rte_mbuf* packet, uint32_t value) {
  packet->hash.fdir.hi = value;
  packet->ol_flags |= RTE_MBUF_F_RX_FDIR | RTE_MBUF_F_RX_FDIR_ID;
}

}  // namespace dpdk
