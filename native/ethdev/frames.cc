#include "ethdev/frames.h"

#include <algorithm>

namespace dpdk {
namespace {

constexpr uint16_t kBurst = 32;

// Returns null when the pool runs out.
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

}  // namespace

size_t sendFrames(Port& port, std::optional<uint16_t> wanted,
                  const std::vector<std::string_view>& frames) {
  auto guard = port.lockRunning("send");
  uint16_t queue = port.freeQueue(kTx, wanted, "send");
  TxLimits limits = port.txLimits();
  for (std::string_view frame : frames) {
    if (frame.size() < RTE_ETHER_HDR_LEN || frame.size() > limits.maxFrame) {
      throw Failure(EINVAL, "addon", "wrong frame length");
    }
    if (frame.size() > port.pool().dataRoom() && !limits.chains) {
      throw Failure(EMSGSIZE, "send",
                    text("a frame of ", frame.size(), " bytes needs several mbufs, which ",
                         port.label(), " does not take"),
                    "use a pool with a larger dataRoom, or the multiSegs Tx offload");
    }
  }

  size_t sent = 0;
  while (sent < frames.size()) {
    rte_mbuf* packets[kBurst];
    uint16_t count = 0;
    while (count < kBurst && sent + count < frames.size() &&
           (packets[count] = copyIn(port.pool().raw(), frames[sent + count]))) {
      count++;
    }
    if (count == 0 && sent == 0) {
      throw Failure(ENOBUFS, "send", text(port.pool().label(), " has no free mbuf"),
                    "receive what is queued, or use a larger pool");
    }
    uint16_t taken = rte_eth_tx_burst(port.id(), queue, packets, count);
    rte_pktmbuf_free_bulk(packets + taken, count - taken);
    sent += taken;
    if (taken == 0 || taken < count) break;
  }
  return sent;
}

std::vector<std::vector<uint8_t>> receiveFrames(Port& port, uint16_t queue, uint32_t max) {
  auto guard = port.lockRunning("receive");
  port.freeQueue(kRx, queue, "receive");
  std::vector<std::vector<uint8_t>> frames;
  while (frames.size() < max) {
    rte_mbuf* packets[kBurst];
    uint16_t wanted = std::min<size_t>(kBurst, max - frames.size());
    uint16_t count = rte_eth_rx_burst(port.id(), queue, packets, wanted);
    for (uint16_t i = 0; i < count; i++) frames.push_back(copyOut(packets[i]));
    rte_pktmbuf_free_bulk(packets, count);
    if (count < wanted) break;
  }
  return frames;
}

}  // namespace dpdk
