#pragma once

#include "graph/node.h"

namespace dpdk {

struct RxQueueSpec {
  std::shared_ptr<Port> port;
  uint16_t queue;
  unsigned lcore;
};

// Polls this lcore's share of the queues and passes what they have to edge 0.
class RxNode final : public Node {
 public:
  RxNode(const Placement& placement, const std::vector<RxQueueSpec>& queues, uint16_t burst)
      : burst_(burst) {
    for (const RxQueueSpec& spec : queues) {
      if (spec.lcore != placement.lcore) continue;
      claims_.push_back(std::make_unique<QueueClaim>(spec.port, kRx, spec.queue, placement.owner));
      queues_.push_back({spec.port->id(), spec.queue});
    }
  }

  uint32_t packetsPerWalk() const override { return queues_.size() * burst_; }

  uint16_t process(rte_mbuf** packets, uint16_t) noexcept override {
    uint16_t count = 0;
    for (const Queue& queue : queues_) {
      count += rte_eth_rx_burst(queue.port, queue.id, packets + count, burst_);
    }
    passAll(0, count);
    return count;
  }

 private:
  struct Queue {
    uint16_t port;
    uint16_t id;
  };

  const uint16_t burst_;
  std::vector<Queue> queues_;
  std::vector<std::unique_ptr<QueueClaim>> claims_;
};

}  // namespace dpdk
