#include "graph/nodes/loop_node.h"

#include <algorithm>

#include "graph/node_kind.h"

namespace dpdk {

LoopNode::LoopNode(const Placement& placement, std::shared_ptr<Mempool> pool,
                   const std::vector<RxQueueSpec>& rx, const std::vector<std::shared_ptr<Port>>& tx)
    : ScriptNode(placement, std::move(pool), true, 1),
      rx_(RxQueue::claimAll(placement, rx)),
      askedIn_(rx_.size()) {
  for (const auto& port : tx) {
    tx_.push_back(std::make_unique<TxNode>(placement, port->id(), std::vector{port}));
  }
}

unsigned LoopNode::receive(unsigned queue, uint16_t max) {
  if (queue >= rx_.size()) return 0;
  asked_ += std::exchange(askedIn_[queue], turn_) != turn_;
  unsigned first = size_;
  rte_mbuf* received[kMaxBurst];
  uint16_t count =
      rx_[queue].receive(received, std::min({unsigned{max}, unsigned{kMaxBurst}, room()}));
  show(Fate::kReceived, 0, received, count);
  adoptReceived(received, count);
  return first << 16 | (size_ - first);
}

unsigned LoopNode::transmit(unsigned queue) {
  if (queue >= tx_.size()) return 0;
  rte_mbuf* leaving[ScriptTable::kCapacity];
  uint16_t count = 0;
  uint16_t* verdicts = table().verdicts;
  const unsigned size = size_;
  unsigned made = 0;
  for (unsigned i = settled_; i < size; i++) {
    if (verdicts[i] != ScriptTable::kToQueue + queue || !packets_[i]) continue;
    verdicts[i] = ScriptTable::kGone;
    made += !counted_[i];
    leaving[count++] = std::exchange(packets_[i], nullptr);
  }
  counters_.made += made;
  if (settled_ + count == size) settled_ = size;
  TxNode& sender = *tx_[queue];
  const uint64_t sentBefore = sender.counters().sent, madeBefore = sender.counters().made;
  sender.process(leaving, count);
  // The answer is in packets, and segmentation makes several frames of one.
  const uint64_t sent = sender.counters().sent - sentBefore;
  const uint64_t extra = sender.counters().made - madeBefore;
  counters_.made += extra;
  return sent - std::min(sent, extra);
}

void LoopNode::addWakeSources(WakeSources& sources) const {
  for (const RxQueue& queue : rx_) queue.addTo(sources);
}

void LoopNode::setWatch(const Watch* watch) {
  Node::setWatch(watch);
  for (const auto& sender : tx_) sender->setWatch(watch);
}

void LoopNode::afterCall() {
  askedAll_ = std::exchange(asked_, 0) == rx_.size();
  turn_++;
  uint16_t* verdicts = table().verdicts;
  for (unsigned i = settled_; i < size_; i++) {
    if (!packets_[i]) continue;
    if (unsigned queue = verdicts[i] - ScriptTable::kToQueue; queue < tx_.size()) transmit(queue);
    if (verdicts[i] == ScriptTable::kUndecided && counted_[i]) verdicts[i] = 0;
  }
  if (std::exchange(settled_, 0) == size_) size_ = 0;
}

void LoopNode::report(NodeCounters& counters) const {
  ScriptNode::report(counters);
  for (const auto& sender : tx_) {
    counters.sent += sender->counters().sent;
    for (unsigned i = 0; i < kDropCount; i++) counters.dropped[i] += sender->counters().dropped[i];
  }
}

namespace {

struct LoopSettings {
  std::shared_ptr<Mempool> pool;
  std::vector<RxQueueSpec> rx;
  std::vector<std::shared_ptr<Port>> tx;
  CROSSES(pool, rx, tx)
};

const NodeKind kind("loop", [](LoopSettings given, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.script = spec.source = true;
  spec.make = [given](auto& placement) {
    return std::make_unique<LoopNode>(placement, given.pool, given.rx, given.tx);
  };
});

}  // namespace
}  // namespace dpdk
