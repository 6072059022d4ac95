// virtio_user frees its rings whether or not the backend has let go of them. One that was frozen
// would wake up and write to whatever has taken their place.
#pragma once

#include <rte_malloc.h>
#include <rte_memzone.h>

#include <memory>
#include <utility>

#include "workarounds/table.h"

namespace dpdk::workarounds {

// Takes the memory of the memzone at `ring` from the driver, which is left a stub to free. Null
// where that cannot be done.
inline std::shared_ptr<void> keepRing(void* ring) {
  if (!applies("virtio-rings")) return nullptr;
  struct Swap {
    void *ring, *stub;
  } swap{ring, rte_malloc(nullptr, 1, 0)};
  rte_memzone_walk(
      [](const rte_memzone* zone, void* argument) {
        auto& wanted = *static_cast<Swap*>(argument);
        if (!wanted.stub || zone->addr != wanted.ring) return;
        const_cast<rte_memzone*>(zone)->addr = std::exchange(wanted.stub, nullptr);
        wanted.ring = nullptr;
      },
      &swap);
  rte_free(swap.stub);
  return swap.ring ? nullptr : std::shared_ptr<void>(ring, rte_free);
}

}  // namespace dpdk::workarounds
