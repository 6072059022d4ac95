#include "ethdev/frames.h"

#include <algorithm>

#include "eal/grace.h"
#include "ethdev/tx_batch.h"
#include "ethdev/tx_reclaim.h"
#include "mbuf/copy.h"
#include "mbuf/flow_fields.h"

namespace dpdk {
namespace {

constexpr uint16_t kBurst = 32;

ReceivedFrame describe(rte_mbuf* packet) {
  auto hash =
      packet->ol_flags & RTE_MBUF_F_RX_RSS_HASH ? std::optional(packet->hash.rss) : std::nullopt;
  return {copyOut(packet),
          markOf(packet),
          metaOf(packet),
          hash,
          bool(packet->ol_flags & RTE_MBUF_F_RX_FDIR),
          factsOf(packet)};
}

// What an mbuf is to ask for.
struct Requests {
  uint64_t flags;
  unsigned network;
};

// Throws unless the frame can leave as it is asked to.
Requests checkFrame(const Port& port, const TxLimits& limits, std::string_view frame, size_t index,
                    const SendSettings& settings) {
  if (frame.size() < RTE_ETHER_HDR_LEN) throw Failure(EINVAL, "addon", "wrong frame length");
  auto* bytes = reinterpret_cast<const uint8_t*>(frame.data());
  const Datagram datagram(dissect(bytes, frame.size()), bytes, frame.size());
  auto refuse = [&](const char* option, const std::string& need) {
    throw Failure(EINVAL, "send", text("frames[", index, "] is not ", need),
                  text("send it without ", option));
  };
  uint64_t flags = (settings.vlanTci ? RTE_MBUF_F_TX_VLAN : 0) |
                   (settings.outerVlanTci ? RTE_MBUF_F_TX_QINQ : 0);
  size_t longest = frame.size();
  if (settings.txIpChecksum) {
    if (datagram.version != 4) refuse("txIpChecksum", "IPv4");
    flags |= RTE_MBUF_F_TX_IP_CKSUM;
  }
  if (settings.txL4Checksum) {
    if (!datagram.protocol) refuse("txL4Checksum", "a whole TCP, UDP or SCTP packet");
    flags |= transportRequest(datagram.protocol);
  }
  if (const auto size = settings.txSegmentSize) {
    if (datagram.protocol != IPPROTO_TCP || !canSegment(datagram, *size)) {
      refuse("txSegmentSize", text("a whole TCP packet with at most ", HeaderBytes::kMost,
                                   " bytes of headers and ", kMostSegments, " segments of data"));
    }
    flags |= RTE_MBUF_F_TX_TCP_SEG;
    if (datagram.end - datagram.payload > *size) longest = datagram.payload + *size;
  }

  if (longest + tagBytes(flags) > limits.maxFrame) {
    throw Failure(EMSGSIZE, "send",
                  text("frames[", index, "] would leave with ", longest + tagBytes(flags),
                       " bytes, and the MTU of ", port.label(), " allows ", limits.maxFrame),
                  "use shorter frames or segments, or a larger MTU");
  }
  if (longest > size_t{port.pool().dataRoom()} * limits.maxMbufs) {
    throw Failure(EMSGSIZE, "send",
                  text("a frame of ", longest, " bytes needs ",
                       limits.maxMbufs == 1 ? "several" : text("more than ", limits.maxMbufs),
                       " mbufs, which ", port.label(), " does not take"),
                  limits.maxMbufs == 1
                      ? "use a pool with a larger dataRoom, or the multiSegs Tx offload"
                      : "use a pool with a larger dataRoom");
  }
  return {flags, datagram.network};
}

// Adds nothing to the batch unless it returns kNone.
Drop addFrame(TxBatch& batch, const Mempool& pool, std::string_view frame, Requests requests,
              const SendSettings& settings) {
  rte_mbuf* packet = copyIn(pool.raw(), frame);
  if (!packet) return Drop::kNoMbuf;
  if (settings.meta) setMeta(packet, *settings.meta);
  packet->ol_flags |= requests.flags;
  packet->vlan_tci = settings.vlanTci.value_or(0);
  packet->vlan_tci_outer = settings.outerVlanTci.value_or(0);
  if (requests.flags & kRequests) packet->l2_len = requests.network;
  packet->tso_segsz = settings.txSegmentSize.value_or(0);
  const Drop reason = batch.add(packet);
  if (reason != Drop::kNone) rte_pktmbuf_free(packet);
  return reason;
}

// Returns how many frames the port took or its rules dropped, and frees the others.
unsigned flush(TxBatch& batch, uint16_t port, uint16_t queue, PortFilter* filter) {
  const unsigned count = std::exchange(batch.size, 0);
  unsigned taken = 0;
  while (taken < count) {
    rte_mbuf** next = batch.frames + taken;
    // One at a time through rules, or it could not be told which frames were taken.
    const unsigned more = !filter ? driverSend(port, queue, next, count - taken)
                          : filter->egress(next, 1) == 0 ? 1
                                                         : filter->transmit(queue, next, 1);
    if (more == 0) break;
    taken += more;
  }
  rte_pktmbuf_free_bulk(batch.frames + taken, count - taken);
  return taken;
}

[[noreturn]] void failToSend(const Port& port, Drop reason) {
  if (reason == Drop::kNoMbuf) {
    throw Failure(ENOBUFS, "send", text(port.pool().label(), " has no free mbuf"),
                  "receive what is queued, or use a larger pool");
  }
  throw Failure(EMSGSIZE, "send", text(port.label(), " does not take the mbufs of frames[0]"),
                "use a pool with a larger dataRoom");
}

}  // namespace

size_t sendFrames(Port& port, const std::vector<std::string_view>& frames,
                  const SendSettings& settings) {
  auto guard = port.lockRunning("send");
  const uint16_t queue = port.freeQueue(kTx, settings.queue, "send");
  const TxLimits limits = port.txLimits();
  std::vector<Requests> requests;
  for (std::string_view frame : frames)
    requests.push_back(checkFrame(port, limits, frame, requests.size(), settings));

  if (port.pool().available() < frames.size()) reclaimSent(port, queue);
  reclaimSentLater(port);
  if (settings.meta) registerFlowMeta();
  ControlReader reader;
  PortFilter* filter = txFilters[port.id()].load();
  TxBatch batch(limits, filter ? std::nullopt : std::optional(queue));
  size_t sent = 0;
  while (sent < frames.size()) {
    unsigned ends[TxBatch::kBurst], count = 0;  // in the batch, of each frame's segments
    Drop reason = Drop::kNone;
    for (size_t i = sent; i < frames.size() && !batch.full() && !(filter && count > 0); i++) {
      reason = addFrame(batch, port.pool(), frames[i], requests[i], settings);
      if (reason != Drop::kNone) break;
      ends[count++] = batch.size;
    }
    if (count == 0 && sent == 0) failToSend(port, reason);
    const unsigned taken = flush(batch, port.id(), queue, filter);
    const unsigned whole = std::upper_bound(ends, ends + count, taken) - ends;
    sent += whole;
    if (whole == 0 || whole < count) break;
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
