#include "graph/node_kind.h"
#include "graph/nodes/rx_queue.h"

namespace dpdk {
namespace {

// Polls this lcore's share of the queues and passes what they have to edge 0.
class RxNode final : public Node {
 public:
  RxNode(const Placement& placement, const std::vector<RxQueueSpec>& queues, uint16_t burst)
      : burst_(burst), queues_(RxQueue::claimAll(placement, queues)) {}

  uint32_t packetsPerWalk() const override { return queues_.size() * burst_; }
  void addWakeSources(WakeSources& sources) const override {
    for (const RxQueue& queue : queues_) queue.addTo(sources);
  }
  bool needsPolling() const override { return false; }

  uint16_t process(rte_mbuf** packets, uint16_t) noexcept override {
    uint16_t count = 0;
    for (const RxQueue& queue : queues_) count += queue.receive(packets + count, burst_);
    passAll(0, count);
    return count;
  }

 private:
  const uint16_t burst_;
  const std::vector<RxQueue> queues_;
};

struct RxSettings {
  std::vector<RxQueueSpec> queues;
  BurstSize burst;
  CROSSES(queues, burst)
};

const NodeKind kind("rx", [](RxSettings given, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.source = true;
  spec.make = [given](auto& placement) {
    return std::make_unique<RxNode>(placement, given.queues, given.burst);
  };
});

}  // namespace
}  // namespace dpdk
