#include "ethdev/frames.h"

#include <algorithm>

#include "eal/grace.h"
#include "ethdev/tx_reclaim.h"
#include "mbuf/copy.h"
#include "mbuf/flow_fields.h"

namespace dpdk {
namespace {

constexpr uint16_t kBurst = 32;

ReceivedFrame describe(rte_mbuf* packet) {
  auto hash =
      packet->ol_flags & RTE_MBUF_F_RX_RSS_HASH ? std::optional(packet->hash.rss) : std::nullopt;
  return {copyOut(packet), markOf(packet), metaOf(packet), hash,
          bool(packet->ol_flags & RTE_MBUF_F_RX_FDIR)};
}

}  // namespace

size_t sendFrames(Port& port, std::optional<uint16_t> wanted,
                  const std::vector<std::string_view>& frames, std::optional<uint32_t> meta) {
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

  if (port.pool().available() < frames.size()) reclaimSent(port, queue);
  reclaimSentLater(port);
  if (meta) registerFlowMeta();
  ControlReader reader;
  PortFilter* filter = txFilters[port.id()].load();
  // One at a time through rules, or it could not be told which frames were taken.
  const uint16_t burst = filter ? 1 : kBurst;
  size_t sent = 0;
  while (sent < frames.size()) {
    rte_mbuf* packets[kBurst];
    uint16_t count = 0;
    while (count < burst && sent + count < frames.size() &&
           (packets[count] = copyIn(port.pool().raw(), frames[sent + count]))) {
      if (meta) setMeta(packets[count], *meta);
      count++;
    }
    if (count == 0 && sent == 0) {
      throw Failure(ENOBUFS, "send", text(port.pool().label(), " has no free mbuf"),
                    "receive what is queued, or use a larger pool");
    }
    uint16_t taken = !filter ? driverSend(port.id(), queue, packets, count)
                     : filter->egress(packets, count) == 0
                         ? count
                         : filter->transmit(queue, packets, count);
    rte_pktmbuf_free_bulk(packets + taken, count - taken);
    sent += taken;
    if (taken == 0 || taken < count) break;
  }
  return sent;
}

std::vector<ReceivedFrame> receiveFrames(Port& port, uint16_t queue, uint32_t max) {
  auto guard = port.lockRunning("receive");
  port.freeQueue(kRx, queue, "receive");
  ControlReader reader;
  std::vector<ReceivedFrame> frames;
  while (frames.size() < max) {
    rte_mbuf* packets[kBurst];
    uint16_t wanted = std::min<size_t>(kBurst, max - frames.size());
    uint16_t count = receiveBurst(port.id(), queue, packets, wanted, true);
    for (uint16_t i = 0; i < count; i++) frames.push_back(describe(packets[i]));
    rte_pktmbuf_free_bulk(packets, count);
    if (count < wanted) break;
  }
  return frames;
}

}  // namespace dpdk
