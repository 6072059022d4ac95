// Preloaded into a DPDK program, this lays its mbufs back to back, as hugepages would and as
// node-dpdk does without them. DPDK itself gives each mbuf a 4 kB page under --no-huge.
#include <rte_malloc.h>
#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>
#include <stdio.h>

struct rte_mempool* rte_pktmbuf_pool_create(const char* name, unsigned count, unsigned cacheSize,
                                            uint16_t privateSize, uint16_t dataRoom, int socket) {
  struct rte_pktmbuf_pool_private layout = {.mbuf_data_room_size = dataRoom,
                                            .mbuf_priv_size = privateSize};
  unsigned elementSize = sizeof(struct rte_mbuf) + privateSize + dataRoom;
  size_t bytes = (size_t)count * rte_mempool_calc_obj_size(elementSize, 0, NULL);
  char* memory = rte_malloc_socket(NULL, bytes, RTE_MEMPOOL_ALIGN, socket);
  struct rte_mempool* pool = rte_mempool_create_empty(
      name, count, elementSize, cacheSize, sizeof layout, socket, RTE_MEMPOOL_F_NO_IOVA_CONTIG);
  if (!memory || !pool || rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL)) {
    rte_exit(1, "cannot allocate a packed pool\n");
  }
  rte_pktmbuf_pool_init(pool, &layout);
  if (rte_mempool_populate_iova(pool, memory, (uintptr_t)memory, bytes, NULL, NULL) != (int)count) {
    rte_exit(1, "cannot fill a packed pool\n");
  }
  rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
  // The bench waits for this line, as proof that the substitution took place.
  puts("packed pool");
  return pool;
}
