// The two ends of a packet ring.
#include <algorithm>

#include "graph/node_kind.h"
#include "ring/packet_ring.h"

namespace dpdk {
namespace {

// One side of a ring, on the lcores that are to use it. On the others it is empty.
class RingEnd {
 public:
  RingEnd(const Placement& placement, const Use<PacketRing>& ring, RingSide& side,
          const std::vector<unsigned>& lcores) {
    if (std::count(lcores.begin(), lcores.end(), placement.lcore) == 0) return;
    ring_ = ring;
    claim_ = side.claim({&placement.claims, text(placement.owner, " on lcore ", placement.lcore),
                         placement.generation, placement.lcore});
  }

  explicit operator bool() const { return static_cast<bool>(ring_); }
  PacketRing* operator->() const { return ring_.get(); }

 private:
  Use<PacketRing> ring_;
  RingSide::Claim claim_;
};

class EnqueueNode final : public Node {
 public:
  EnqueueNode(const Placement& placement, const Use<PacketRing>& ring,
              const std::vector<unsigned>& lcores)
      : ring_(placement, ring, ring->producer, lcores) {}

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    show(Fate::kEnqueued, 0, packets, count);
    unsigned taken = ring_ ? ring_->enqueue(packets, count) : 0;
    counters_.sent += taken;
    if (taken < count) drop(packets + taken, count - taken, Drop::kRingFull);
    return count;
  }

 private:
  const RingEnd ring_;
};

class DequeueNode final : public Node {
 public:
  DequeueNode(const Placement& placement, const Use<PacketRing>& ring,
              const std::vector<unsigned>& lcores, uint16_t burst)
      : ring_(placement, ring, ring->consumer, lcores), burst_(burst) {}

  uint32_t packetsPerWalk() const override { return burst_; }
  void addWakeSources(WakeSources& sources) const override {
    if (ring_) sources.doorbells.push_back(&ring_->doorbell());
  }
  bool needsPolling() const override { return false; }

  uint16_t process(rte_mbuf** packets, uint16_t) noexcept override {
    uint16_t count = ring_ ? ring_->dequeue(packets, burst_) : 0;
    passAll(0, count);
    return count;
  }

 private:
  const RingEnd ring_;
  const uint16_t burst_;
};

// A graph keeps its ring open though the owner may close it, so it is no dependant.
void requireRing(const Use<PacketRing>& ring, const NodeSpec& spec) {
  if (ring) return;
  throw Failure(EBADF, "graph.start",
                text("the packet ring of graph node \"", spec.name, "\" is closed"),
                "keep it open until the graph has started");
}

struct EnqueueSettings {
  Use<PacketRing> ring;
  std::vector<unsigned> lcores;
  CROSSES(ring, lcores)
};

const NodeKind enqueuing("enqueue", [](EnqueueSettings given, NodeSpec& spec) {
  requireEdges(spec, 0);
  requireRing(given.ring, spec);
  spec.readsInputPort = true;
  spec.make = [given](auto& placement) {
    return std::make_unique<EnqueueNode>(placement, given.ring, given.lcores);
  };
});

struct DequeueSettings {
  Use<PacketRing> ring;
  std::vector<unsigned> lcores;
  BurstSize burst;
  CROSSES(ring, lcores, burst)
};

const NodeKind dequeuing("dequeue", [](DequeueSettings given, NodeSpec& spec) {
  requireEdges(spec, 1);
  requireRing(given.ring, spec);
  spec.source = true;
  spec.make = [given](auto& placement) {
    return std::make_unique<DequeueNode>(placement, given.ring, given.lcores, given.burst);
  };
});

}  // namespace
}  // namespace dpdk
