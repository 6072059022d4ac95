// DPDK's ring calls copy a word at a time, and memcpy is several times faster. Only single and hts
// sides have public calls that leave the copy to the caller, so the other two use the private steps
// behind rte_ring_enqueue_burst_elem.
#pragma once

#include <rte_ring.h>
#include <rte_version.h>

#include <algorithm>
#include <optional>

#include "workarounds/table.h"

namespace dpdk::workarounds {

class RingCopy {
 public:
  // For a multi or rts side. It calls `copy` with the slots that it has reserved, and returns their
  // number, or nothing where the workaround does not apply.
  template <bool kEnqueue, class Copy>
  __rte_always_inline std::optional<unsigned> move([[maybe_unused]] rte_ring* ring,
                                                   [[maybe_unused]] bool rts,
                                                   [[maybe_unused]] unsigned size,
                                                   [[maybe_unused]] unsigned count,
                                                   [[maybe_unused]] bool all,
                                                   [[maybe_unused]] Copy copy) const {
    if (!applies_) return std::nullopt;
// These steps are inline functions, whose signatures change in later headers.
#if RTE_VERSION < RTE_VERSION_NUM(25, 0, 0, 0)
    const auto behaviour = all ? RTE_RING_QUEUE_FIXED : RTE_RING_QUEUE_VARIABLE;
    uint32_t head, next = 0, left;
    if (rts) {
      count = kEnqueue ? __rte_ring_rts_move_prod_head(ring, count, behaviour, &head, &left)
                       : __rte_ring_rts_move_cons_head(ring, count, behaviour, &head, &left);
    } else {
      count = kEnqueue ? __rte_ring_move_prod_head(ring, RTE_RING_SYNC_MT, count, behaviour, &head,
                                                   &next, &left)
                       : __rte_ring_move_cons_head(ring, RTE_RING_SYNC_MT, count, behaviour, &head,
                                                   &next, &left);
    }
    if (count == 0) return 0;
    auto* slots = reinterpret_cast<uint8_t*>(ring + 1);
    const uint32_t slot = head & ring->mask;
    copy(rte_ring_zc_data{slots + size_t{slot} * size, slots, std::min(count, ring->size - slot)},
         count);
    if (rts) {
      __rte_ring_rts_update_tail(kEnqueue ? &ring->rts_prod : &ring->rts_cons);
    } else {
      __rte_ring_update_tail(kEnqueue ? &ring->prod : &ring->cons, head, next, RTE_RING_SYNC_MT,
                             kEnqueue);
    }
    return count;
#else
    return std::nullopt;
#endif
  }

 private:
  const bool applies_ = applies("ring-copy");
};

}  // namespace dpdk::workarounds
