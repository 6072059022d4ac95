#include "graph/nodes/tx_node.h"

#include "ethdev/tx_batch.h"
#include "graph/node_kind.h"

namespace dpdk {
namespace {

PortFilter* filterOf(uint16_t port) { return txFilters[port].load(std::memory_order_acquire); }

// Two neighbours in an mbuf, which one comparison checks.
struct SegmentsAndPort {
  uint16_t segments, port;

  uint32_t bits() const { return load<uint32_t>(reinterpret_cast<const uint8_t*>(this)); }
};
static_assert(offsetof(rte_mbuf, port) == offsetof(rte_mbuf, nb_segs) + sizeof(uint16_t));

}  // namespace

TxNode::TxNode(const Placement& placement, std::optional<uint16_t> fixedPort,
               const std::vector<std::shared_ptr<Port>>& expected)
    : fixedPort_(fixedPort), queues_(placement.txQueues) {
  for (const auto& port : expected) queues_.claim(port, fixedPort.has_value());
}

Drop TxNode::claim(uint16_t port) {
  if (port >= RTE_MAX_ETHPORTS) return Drop::kNoPort;
  const QueueClaim* claim = queues_.tryClaim(port);
  if (!claim) return Drop::kNoTxQueue;
  Outlet& outlet = outlets_[port];
  outlet.queue = claim->queue();
  outlet.limits = claim->txLimits();
  return Drop::kNone;
}

void TxNode::fitAndSend(uint16_t port, rte_mbuf** packets, uint16_t count) {
  const Outlet& outlet = outlets_[port];
  // Rules must see the frames as they will be on the wire.
  PortFilter* filter = filterOf(port);
  TxBatch batch(outlet.limits, filter ? std::nullopt : std::optional(outlet.queue));
  for (uint16_t i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    // For a trace, whose packet may be replaced by others.
    if (!goesAsItIs(packet, outlet.limits)) show(Fate::kSent, port, packets + i);
    const unsigned before = batch.size;
    if (const Drop reason = batch.add(packet); reason != Drop::kNone) {
      drop(packet, reason);
    } else {
      counters_.made += batch.size - before - 1;
    }
    if (batch.full() || i + 1 == count)
      send(port, filter, batch.frames, std::exchange(batch.size, 0));
  }
}

void TxNode::send(uint16_t port, PortFilter* filter, rte_mbuf** packets, uint16_t count) {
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
    if (unlikely(port >= RTE_MAX_ETHPORTS || !goesAsItIs(packet, outlets_[port].limits))) {
      if (Drop reason = claim(port); reason != Drop::kNone) {
        drop(packet, reason);
        continue;
      }
      outlets_[port].odd = true;
    }
    Outlet& outlet = outlets_[port];
    uint16_t waiting = outlet.waiting++;
    if (unlikely(waiting == 0)) ports[portCount++] = port;
    outlet.packets[waiting] = packet;
  }
  for (unsigned i = 0; i < portCount; i++) {
    Outlet& outlet = outlets_[ports[i]];
    const uint16_t waiting = std::exchange(outlet.waiting, 0);
    if (unlikely(std::exchange(outlet.odd, false))) {
      fitAndSend(ports[i], outlet.packets, waiting);
    } else {
      send(ports[i], filterOf(ports[i]), outlet.packets, waiting);
    }
  }
}

// How many packets, from the first, are for this port and can go as they are.
uint16_t TxNode::runLength(rte_mbuf** packets, uint16_t count, uint16_t port) const {
  if (port >= RTE_MAX_ETHPORTS || outlets_[port].limits.maxFrame == 0) return 0;
  const uint32_t least = outlets_[port].limits.minFrame;
  const uint32_t span = outlets_[port].limits.maxFrame - least;
  const uint32_t wanted = SegmentsAndPort{1, port}.bits();
  const uint32_t mask = SegmentsAndPort{UINT16_MAX, uint16_t(fixedPort_ ? 0 : UINT16_MAX)}.bits();
  unsigned length = 0;
  for (; length < count; length++) {
    const rte_mbuf* packet = packets[length];
    const auto found = load<uint32_t>(reinterpret_cast<const uint8_t*>(&packet->nb_segs));
    if ((((found ^ wanted) & mask) | (packet->ol_flags & kPending)) ||
        packet->pkt_len - least > span)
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
    send(port, filterOf(port), packets + done, run);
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
