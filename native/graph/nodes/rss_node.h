// Software RSS. DPDK allows no edge into a source, so it is two nodes with the same edge: one hands
// packets to other lcores, and its inlet takes those handed to this one.
#pragma once

#include <deque>

#include "graph/node.h"
#include "ring/raw_ring.h"
#include "thash/toeplitz.h"

namespace dpdk {

// What the copies of one RSS node share, in one generation.
struct RssFabric {
  RssFabric(const std::vector<uint8_t>& key, std::vector<uint8_t> table, bool hashPorts,
            uint32_t ringSize, unsigned lcores);
  ~RssFabric();

  const OwnedToeplitz toeplitz;
  const std::vector<uint8_t> reta;  // of lcores; its length is a power of two
  const bool usePorts;
  std::deque<RawRing> rings;    // by lcore
  std::vector<Doorbell> bells;  // likewise
};

class RssNode final : public Node {
 public:
  RssNode(const Placement& placement, std::shared_ptr<RssFabric> fabric);
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override;

 private:
  static constexpr unsigned kBatch = 64;
  struct Outlet {
    unsigned waiting = 0;
    rte_mbuf* packets[kBatch];
  };

  uint32_t hash(rte_mbuf* packet) const;
  void handOver(unsigned lcore);

  const std::shared_ptr<RssFabric> fabric_;
  const unsigned lcore_;
  std::vector<Outlet> outlets_;
};

class RssInletNode final : public Node {
 public:
  RssInletNode(const Placement& placement, std::shared_ptr<RssFabric> fabric)
      : fabric_(std::move(fabric)),
        ring_(fabric_->rings.at(placement.lcore).get()),
        bell_(fabric_->bells.at(placement.lcore)) {}

  uint32_t packetsPerWalk() const override { return kMaxBurst; }
  void addWakeSources(WakeSources& sources) const override { sources.doorbells.push_back(&bell_); }
  bool needsPolling() const override { return false; }

  uint16_t process(rte_mbuf** packets, uint16_t) noexcept override {
    uint16_t count =
        rte_ring_sc_dequeue_burst(ring_, reinterpret_cast<void**>(packets), kMaxBurst, nullptr);
    passAll(0, count);
    return count;
  }

 private:
  const std::shared_ptr<RssFabric> fabric_;
  rte_ring* const ring_;
  Doorbell& bell_;
};

}  // namespace dpdk
