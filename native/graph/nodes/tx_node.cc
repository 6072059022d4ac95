#include "graph/nodes/tx_node.h"

#include "graph/node_kind.h"

namespace dpdk {

TxNode::TxNode(const Placement& placement, std::optional<uint16_t> fixedPort,
               const std::vector<std::shared_ptr<Port>>& expected)
    : fixedPort_(fixedPort), queues_(placement.txQueues) {
  for (const auto& port : expected) queues_.claim(port, fixedPort.has_value());
}

// The slow path. Drivers cannot be left to refuse: some report an oversized frame as sent, and
// some leak all but the first mbuf of a chain.
Drop TxNode::admit(rte_mbuf* packet, uint16_t port) {
  if (port >= RTE_MAX_ETHPORTS) return Drop::kNoPort;
  const QueueClaim* claim = queues_.tryClaim(port);
  if (!claim) return Drop::kNoTxQueue;
  Outlet& outlet = outlets_[port];
  outlet.queue = claim->queue();
  outlet.limits = claim->txLimits();

  if (packet->pkt_len < RTE_ETHER_HDR_LEN) return Drop::kTruncated;
  if (packet->pkt_len > outlet.limits.maxFrame) return Drop::kTooBig;
  return outlet.limits.chains || rte_pktmbuf_linearize(packet) == 0 ? Drop::kNone
                                                                    : Drop::kSegmented;
}

void TxNode::send(uint16_t port, rte_mbuf** packets, uint16_t count) {
  PortFilter* filter = txFilters[port].load(std::memory_order_acquire);
  if (unlikely(filter)) {
    // Those that the rules leave are shown again below.
    show(Fate::kDropped, static_cast<unsigned>(Drop::kFlowRule), packets, count);
    uint16_t kept = filter->egress(packets, count);
    counters_.dropped[static_cast<unsigned>(Drop::kFlowRule)] += std::exchange(count, kept) - kept;
  }
  show(Fate::kSent, port, packets, count);
  const uint16_t queue = outlets_[port].queue;
  queues_.noteSent(port);
  while (count > 0) {
    uint16_t sent = unlikely(filter) ? filter->transmit(queue, packets, count)
                                     : driverSend(port, queue, packets, count);
    if (sent == 0) return drop(packets, count, Drop::kTxFull);
    counters_.sent += sent;
    packets += sent;
    count -= sent;
  }
}

void TxNode::sortAndSend(rte_mbuf** packets, uint16_t count) {
  uint16_t ports[RTE_MAX_ETHPORTS];
  unsigned portCount = 0;
  for (uint16_t i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    uint16_t port = portOf(packet);
    if (unlikely(port >= RTE_MAX_ETHPORTS || packet->pkt_len > outlets_[port].limits.maxFrame ||
                 packet->data_len < RTE_ETHER_HDR_LEN || packet->nb_segs > 1)) {
      if (Drop reason = admit(packet, port); reason != Drop::kNone) {
        drop(packet, reason);
        continue;
      }
    }
    Outlet& outlet = outlets_[port];
    uint16_t waiting = outlet.waiting++;
    if (unlikely(waiting == 0)) ports[portCount++] = port;
    outlet.packets[waiting] = packet;
  }
  for (unsigned i = 0; i < portCount; i++) {
    Outlet& outlet = outlets_[ports[i]];
    send(ports[i], outlet.packets, std::exchange(outlet.waiting, 0));
  }
}

// How many packets, from the first, are for this port and can go as they are.
uint16_t TxNode::runLength(rte_mbuf** packets, uint16_t count, uint16_t port) const {
  if (port >= RTE_MAX_ETHPORTS || outlets_[port].limits.maxFrame == 0) return 0;
  const uint32_t span = outlets_[port].limits.maxFrame - RTE_ETHER_HDR_LEN;
  const uint16_t portMask = fixedPort_ ? 0 : UINT16_MAX;
  uint16_t length = 0;
  for (; length < count; length++) {
    const rte_mbuf* packet = packets[length];
    if ((((packet->port ^ port) & portMask) | (packet->nb_segs ^ 1)) ||
        packet->pkt_len - RTE_ETHER_HDR_LEN > span)
      break;
  }
  return length;
}

uint16_t TxNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  // Packets mostly come in long runs for one port, which need no sorting.
  constexpr uint16_t kShortestRun = 16;
  unsigned done = 0;
  while (done < count) {
    uint16_t port = portOf(packets[done]);
    uint16_t run = runLength(packets + done, count - done, port);
    if (run < kShortestRun && done + run < count) break;
    send(port, packets + done, run);
    done += run;
  }
  for (; done < count; done += kMaxBurst) {
    sortAndSend(packets + done, std::min<unsigned>(kMaxBurst, count - done));
  }
  return count;
}

namespace {

struct TxSettings {
  std::optional<std::shared_ptr<Port>> port;
  std::vector<std::vector<std::shared_ptr<Port>>> portsByLcore;
  CROSSES(port, portsByLcore)
};

const NodeKind kind("tx", [](TxSettings given, NodeSpec& spec) {
  requireEdges(spec, 0);
  const auto fixed = given.port ? std::optional((*given.port)->id()) : std::nullopt;
  spec.make = [fixed, expected = given.portsByLcore](auto& placement) {
    return std::make_unique<TxNode>(placement, fixed, expected.at(placement.lcore));
  };
});

}  // namespace
}  // namespace dpdk
