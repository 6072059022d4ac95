#include "graph/nodes/rss_node.h"

#include "eal/runtime.h"
#include "graph/node_kind.h"
#include "packet/five_tuple.h"
#include "packet/segments.h"

namespace dpdk {

RssFabric::RssFabric(const std::vector<uint8_t>& key, std::vector<uint8_t> table, bool hashPorts,
                     uint32_t ringSize, unsigned lcores)
    : toeplitz(key), reta(std::move(table)), usePorts(hashPorts), bells(lcores) {
  if (key.size() < 40 || !rte_is_power_of_2(reta.size()) ||
      *std::max_element(reta.begin(), reta.end()) >= lcores) {
    throw Failure(EINVAL, "addon", "wrong key or RETA");
  }
  for (unsigned i = 0; i < lcores; i++) {
    rings.emplace_back(RingShape{ringSize, sizeof(void*), SyncMode::kMulti, SyncMode::kSingle},
                       "the rings of an RSS node");
  }
}

// Only an lcore that failed leaves packets behind.
RssFabric::~RssFabric() {
  for (const RawRing& ring : rings) {
    for (void* packet; rte_ring_dequeue(ring.get(), &packet) == 0;) {
      rte_pktmbuf_free(static_cast<rte_mbuf*>(packet));
    }
  }
}

RssNode::RssNode(const Placement& placement, std::shared_ptr<RssFabric> fabric)
    : fabric_(std::move(fabric)), lcore_(placement.lcore), outlets_(fabric_->rings.size()) {}

// As on a NIC, what is not IP has no hash and goes by the first entry.
uint32_t RssNode::hash(rte_mbuf* packet) const {
  FiveTuple tuple = fiveTupleOf(dissect(packet));
  if (!tuple.addresses) return 0;
  const OwnedToeplitz& toeplitz = fabric_->toeplitz;
  uint32_t sum = tuple.addressSize == 4 ? toeplitz->hash(tuple.addresses, 8)
                                        : toeplitz->hash(tuple.addresses, 32);
  if (tuple.ports && fabric_->usePorts)
    sum ^= toeplitz->hash(tuple.ports, 4, 2 * tuple.addressSize);
  packet->hash.rss = sum;
  packet->ol_flags |= RTE_MBUF_F_RX_RSS_HASH;
  return sum;
}

void RssNode::handOver(unsigned lcore) {
  Outlet& outlet = outlets_[lcore];
  unsigned count = std::exchange(outlet.waiting, 0);
  show(Fate::kHandedOver, lcore, outlet.packets, count);
  unsigned taken = rte_ring_mp_enqueue_burst(
      fabric_->rings[lcore].get(), reinterpret_cast<void**>(outlet.packets), count, nullptr);
  counters_.handedOver += taken;
  fabric_->bells[lcore].ring();
  if (taken < count) drop(outlet.packets + taken, count - taken, Drop::kRingFull);
}

uint16_t RssNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  const uint8_t* reta = fabric_->reta.data();
  const uint32_t mask = fabric_->reta.size() - 1;
  uint16_t kept = 0;
  for (uint16_t i = 0; i < count; i++) {
    rte_mbuf* packet = packets[i];
    unsigned lcore = reta[hash(packet) & mask];
    if (lcore == lcore_) {
      packets[kept++] = packet;
      continue;
    }
    Outlet& outlet = outlets_[lcore];
    outlet.packets[outlet.waiting++] = packet;
    if (outlet.waiting == kBatch) handOver(lcore);
  }
  for (unsigned lcore = 0; lcore < outlets_.size(); lcore++) {
    if (outlets_[lcore].waiting > 0) handOver(lcore);
  }
  passAll(0, kept);
  return count;
}

namespace {

struct RssNodeSettings {
  std::vector<uint8_t> key, reta;
  bool ports;
  Within<uint32_t, 1> ringSize;
  Within<unsigned, 1, RTE_MAX_LCORE> lcoreCount;
  CROSSES(key, reta, ports, ringSize, lcoreCount)
};

const NodeKind kind("rss", [](RssNodeSettings given, NodeSpec& spec) {
  requireEdges(spec, 1);
  requireRuntime();
  auto fabric = std::make_shared<RssFabric>(given.key, given.reta, given.ports, given.ringSize,
                                            given.lcoreCount);
  spec.make = [fabric](auto& placement) { return std::make_unique<RssNode>(placement, fabric); };
  spec.makeInlet = [fabric](auto& placement) {
    return std::make_unique<RssInletNode>(placement, fabric);
  };
});

}  // namespace
}  // namespace dpdk
