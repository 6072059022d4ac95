// The two ends of a packet ring.
#pragma once

#include <algorithm>

#include "graph/node.h"
#include "ring/packet_ring.h"

namespace dpdk {

// One side of a ring, on the lcores that are to use it. On the others it is empty.
class RingEnd {
 public:
  RingEnd(const Placement& placement, const std::shared_ptr<PacketRing>& ring, RingSide& side,
          const std::vector<unsigned>& lcores) {
    if (std::count(lcores.begin(), lcores.end(), placement.lcore) == 0) return;
    ring->requireOpen();
    ring_ = ring;
    claim_ = side.claim({&placement.claims, text(placement.owner, " on lcore ", placement.lcore),
                         placement.generation, placement.lcore});
  }

  explicit operator bool() const { return ring_ != nullptr; }
  PacketRing* operator->() const { return ring_.get(); }

 private:
  std::shared_ptr<PacketRing> ring_;
  RingSide::Claim claim_;
};

class EnqueueNode final : public Node {
 public:
  EnqueueNode(const Placement& placement, const std::shared_ptr<PacketRing>& ring,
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
  DequeueNode(const Placement& placement, const std::shared_ptr<PacketRing>& ring,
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

}  // namespace dpdk
