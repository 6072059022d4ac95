// Without hugepages DPDK keeps an mbuf from crossing a 4 kB page, which puts each one at the same
// offset of a page of its own, and so into the same few cache sets. Addresses are virtual in that
// mode, so the mbufs can lie back to back instead, as they do on hugepages. DPDK's flag for that
// also marks the pool as unfit for NICs, so it is set in the pool's struct only for a moment.
#pragma once

#include <rte_eal.h>
#include <rte_malloc.h>
#include <rte_mempool.h>

#include "workarounds/table.h"

namespace dpdk::workarounds {

inline bool packsPools() { return !rte_eal_has_hugepages() && applies("packed-pools"); }

// In place of rte_mempool_populate_default. `bytes` is the size of all the pool's objects.
inline int populatePacked(rte_mempool* pool, size_t bytes, int socket) {
  auto* memory = static_cast<char*>(rte_malloc_socket(nullptr, bytes, RTE_MEMPOOL_ALIGN, socket));
  if (!memory) return -ENOMEM;
  pool->flags |= RTE_MEMPOOL_F_NO_IOVA_CONTIG;
  int count = rte_mempool_populate_iova(
      pool, memory, reinterpret_cast<uintptr_t>(memory), bytes,
      [](rte_mempool_memhdr*, void* chunk) { rte_free(chunk); }, memory);
  pool->flags &= ~(RTE_MEMPOOL_F_NO_IOVA_CONTIG | RTE_MEMPOOL_F_NON_IO);
  if (count <= 0) rte_free(memory);
  return count == 0 ? -ENOMEM : count;
}

}  // namespace dpdk::workarounds
