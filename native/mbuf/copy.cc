#include "mbuf/copy.h"

#include <algorithm>

namespace dpdk {

rte_mbuf* copyIn(rte_mempool* pool, std::string_view frame) {
  rte_mbuf* head = nullptr;
  while (!frame.empty()) {
    rte_mbuf* segment = rte_pktmbuf_alloc(pool);
    if (!segment) {
      rte_pktmbuf_free(head);
      return nullptr;
    }
    size_t size = std::min<size_t>(frame.size(), rte_pktmbuf_tailroom(segment));
    std::copy_n(frame.data(), size, rte_pktmbuf_append(segment, size));
    frame.remove_prefix(size);
    if (head) {
      rte_pktmbuf_chain(head, segment);
    } else {
      head = segment;
    }
  }
  return head;
}

std::vector<uint8_t> copyOut(const rte_mbuf* packet) {
  std::vector<uint8_t> frame;
  for (; packet; packet = packet->next) {
    auto* data = rte_pktmbuf_mtod(packet, const uint8_t*);
    frame.insert(frame.end(), data, data + packet->data_len);
  }
  return frame;
}

}  // namespace dpdk
