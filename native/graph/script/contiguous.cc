#include "graph/script/contiguous.h"

#include <rte_malloc.h>

#include <cstring>
#include <utility>

#include "mbuf/mempool.h"

namespace dpdk {
namespace {

constexpr uint32_t kSpareTailroom = 256;

// Gives a direct mbuf a larger buffer with the same headroom, holding the whole packet.
bool moveToHeap(rte_mbuf* packet, uint32_t length) {
  if (length > Mempool::kMaxDataRoom || !RTE_MBUF_DIRECT(packet)) return false;
  uint32_t room = RTE_MIN(RTE_PKTMBUF_HEADROOM + length + kSpareTailroom, uint32_t{UINT16_MAX});
  uint32_t infoAt = RTE_ALIGN_CEIL(room, alignof(rte_mbuf_ext_shared_info));
  uint32_t size = infoAt + sizeof(rte_mbuf_ext_shared_info);
  // Aligned to its size it cannot span two hugepages, which a NIC might not find adjacent.
  auto* buffer = static_cast<char*>(rte_malloc(nullptr, size, rte_align32pow2(size)));
  if (!buffer) return false;

  char* end = buffer + RTE_PKTMBUF_HEADROOM;
  for (const rte_mbuf* segment = packet; segment; segment = segment->next) {
    std::memcpy(end, rte_pktmbuf_mtod(segment, char*), segment->data_len);
    end += segment->data_len;
  }
  rte_pktmbuf_free(std::exchange(packet->next, nullptr));

  auto* info = reinterpret_cast<rte_mbuf_ext_shared_info*>(buffer + infoAt);
  info->free_cb = [](void* memory, void*) { rte_free(memory); };
  info->fcb_opaque = nullptr;
  rte_mbuf_ext_refcnt_set(info, 1);
  rte_pktmbuf_attach_extbuf(packet, buffer, rte_malloc_virt2iova(buffer), room, info);
  packet->nb_segs = 1;
  packet->data_off = RTE_PKTMBUF_HEADROOM;
  packet->data_len = packet->pkt_len = length;
  return true;
}

}  // namespace

bool makeContiguous(rte_mbuf* packet) {
  return rte_pktmbuf_linearize(packet) == 0 || moveToHeap(packet, packet->pkt_len);
}

rte_mbuf* allocateContiguous(rte_mempool* pool, uint32_t length) {
  rte_mbuf* packet = rte_pktmbuf_alloc(pool);
  if (!packet) return nullptr;
  if (length > rte_pktmbuf_tailroom(packet) && !moveToHeap(packet, length)) {
    rte_pktmbuf_free(packet);
    return nullptr;
  }
  packet->data_len = packet->pkt_len = length;
  std::memset(rte_pktmbuf_mtod(packet, void*), 0, length);
  return packet;
}

}  // namespace dpdk
