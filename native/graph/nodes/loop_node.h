#pragma once

#include "graph/nodes/rx_queue.h"
#include "graph/nodes/script_node.h"
#include "graph/nodes/tx_node.h"

namespace dpdk {

// A source script that receives and sends by itself: DPDK's classic loop, as the only working node
// of a graph. What it receives and does not send goes to edge 0.
class LoopNode final : public ScriptNode {
 public:
  // Of `rx`, those of this lcore are numbered from 0.
  LoopNode(const Placement& placement, std::shared_ptr<Mempool> pool,
           const std::vector<RxQueueSpec>& rx, const std::vector<std::shared_ptr<Port>>& tx);

  // Adds up to `max` packets to the table. Returns their number, and shifted by 16 the first index.
  unsigned receive(unsigned queue, uint16_t max);
  // Sends the packets whose verdict is this Tx queue, and returns how many the port took.
  unsigned transmit(unsigned queue);

  void addWakeSources(WakeSources& sources) const override;
  // A turn may leave a queue unread, and what waits there will raise no further interrupt.
  bool needsPolling() const override { return rx_.empty() || !askedAll_; }
  void setWatch(const Watch* watch) override;
  void report(NodeCounters& counters) const override;

 private:
  void afterCall() override;

  // The packets before this one have all been sent.
  unsigned settled_ = 0;
  std::vector<RxQueue> rx_;
  // By queue, the last turn in which it was read; and how many were read in this one.
  std::vector<uint64_t> askedIn_;
  uint64_t turn_ = 1;
  size_t asked_ = 0;
  bool askedAll_ = true;
  std::vector<std::unique_ptr<TxNode>> tx_;
};

}  // namespace dpdk
