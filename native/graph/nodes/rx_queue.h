#pragma once

#include "graph/node.h"
#include "mbuf/input_port.h"

namespace dpdk {

struct RxQueueSpec {
  std::shared_ptr<Port> port;
  uint16_t queue;
  unsigned lcore;
  CROSSES(port, queue, lcore)
};

// An Rx queue that this lcore has claimed.
class RxQueue {
 public:
  // Claims those of the queues that belong to this lcore.
  static std::vector<RxQueue> claimAll(const Placement& placement,
                                       const std::vector<RxQueueSpec>& specs) {
    std::vector<RxQueue> queues;
    for (const RxQueueSpec& spec : specs) {
      if (spec.lcore == placement.lcore) queues.push_back(RxQueue(placement, spec));
    }
    return queues;
  }

  uint16_t receive(rte_mbuf** packets, uint16_t max) const {
    uint16_t count = receiveBurst(port_, id_, packets, max);
    if (inputPortOffset_) markInputPort(packets, count, inputPortOffset_, port_);
    return count;
  }

  void addTo(WakeSources& sources) const { sources.rxQueues.emplace_back(port_, id_); }

 private:
  RxQueue(const Placement& placement, const RxQueueSpec& spec)
      : port_(spec.port->id()),
        id_(spec.queue),
        inputPortOffset_(placement.marksInputPort ? inputPortOffset() : 0),
        claim_(placement.claims.rx(spec.port, spec.queue, placement.owner, placement.generation)) {}

  uint16_t port_;
  uint16_t id_;
  int inputPortOffset_;
  SharedClaim claim_;
};

}  // namespace dpdk
