#pragma once

#include <optional>

#include "flow/engine/encap.h"

namespace dpdk::flow {

// An action that changes a packet, its metadata or its tags.
struct Edit {
  rte_flow_action_type type;
  uint8_t bytes[16] = {};  // the conf, where it is short
  uint32_t size = 0;       // for raw_decap
  bool startsAtIp = false;
  std::optional<Encap> encap = {};

  // It edits the outermost header of its kind, keeps checksums right, and does nothing to a packet
  // without one. Returns false when the packet cannot take it, and must be dropped.
  bool apply(rte_mbuf* packet, uint32_t* tags) const;
};

}  // namespace dpdk::flow
