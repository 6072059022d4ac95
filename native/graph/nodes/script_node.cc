#include "graph/nodes/script_node.h"

#include <algorithm>

#include "graph/node_kind.h"
#include "graph/script/contiguous.h"
#include "graph/script/windows.h"
#include "mbuf/input_port.h"
#include "packet/shape.h"

namespace dpdk {
namespace {

thread_local ScriptNode* activeNode = nullptr;

uintptr_t addressOf(const void* pointer) { return reinterpret_cast<uintptr_t>(pointer); }

__rte_always_inline int32_t lengthAndShape(const rte_mbuf* packet) {
  return packet->data_len | shapeOf(rte_pktmbuf_mtod(packet, const uint8_t*), packet->data_len)
                                << 16;
}

}  // namespace

ScriptNode::ScriptNode(const Placement& placement, std::shared_ptr<Mempool> pool, bool source,
                       uint16_t edges)
    : context_(placement.context),
      pool_(std::move(pool), placement.owner),
      source_(source),
      edges_(edges),
      inputPortOffset_(inputPortOffset()),
      base_(UINTPTR_MAX / 2),
      windows_(0) {}

ScriptNode* ScriptNode::active() { return activeNode; }

void ScriptNode::report(NodeCounters& counters) const {
  Node::report(counters);
  if (channel_ && channel_->table)
    std::copy_n(channel_->table->counters, kMaxNamedCounters, counters.named);
}

// The counts so far belong to this generation, and the instance may go on in the next.
void ScriptNode::leave() {
  if (channel_ && channel_->table) std::fill_n(table().counters, kMaxNamedCounters, 0);
}

// The headroom lies before the data, and must be inside the window too.
__rte_always_inline bool ScriptNode::inWindow(const rte_mbuf* packet, uintptr_t base) {
  return ((addressOf(packet->buf_addr) - base) <= Windows::kLastOffset) &
         ((addressOf(packet) - base) <= Windows::kLastOffset);
}

void ScriptNode::describe(unsigned index, rte_mbuf* packet) {
  uintptr_t mbufBase = base_;
  int32_t windows = windows_;
  if (unlikely(!inWindow(packet, base_))) {
    Windows& all = Windows::mine();
    unsigned ofData = all.find(packet->buf_addr), ofMbuf = all.find(packet);
    base_ = all.base(ofData);
    mbufBase = all.base(ofMbuf);
    windows = ofData | ofMbuf << 16;
    windows_ = ofData | ofData << 16;
  }
  packets_[index] = packet;
  table().records[index] = {int32_t(rte_pktmbuf_mtod(packet, uintptr_t) - base_),
                            lengthAndShape(packet), int32_t(addressOf(packet) - mbufBase), windows};
}

// Adds packets to the table, dropping any chain that cannot be joined. Returns whether they all lie
// in the window of those before them.
bool ScriptNode::append(rte_mbuf** packets, unsigned count) {
  const unsigned first = size_;
  ScriptTable::Record* records = table().records + first;
  const uintptr_t base = base_;
  const int32_t windows = windows_;
  unsigned plain = 0;
  for (; plain < count; plain++) {
    rte_mbuf* packet = packets[plain];
    if (unlikely(packet->nb_segs > 1 || !inWindow(packet, base))) break;
    records[plain] = {int32_t(rte_pktmbuf_mtod(packet, uintptr_t) - base), lengthAndShape(packet),
                      int32_t(addressOf(packet) - base), windows};
  }
  std::copy_n(packets, plain, packets_ + first);
  size_ += plain;
  for (unsigned i = plain; i < count; i++) {
    if (packets[i]->nb_segs > 1 && !makeContiguous(packets[i])) {
      drop(packets[i], Drop::kSegmented);
    } else {
      describe(size_++, packets[i]);
    }
  }
  std::fill(table().verdicts + first, table().verdicts + size_, ScriptTable::kUndecided);
  return plain == count;
}

void ScriptNode::adoptReceived(rte_mbuf** packets, unsigned count) {
  const unsigned first = size_;
  append(packets, count);
  std::fill(counted_ + first, counted_ + size_, true);
  counters_.made += count;
  context_.newPacketsLeft -= count;
}

int ScriptNode::adopt(rte_mbuf* packet) {
  if (!packet) return kNoPacket;
  if (packet->nb_segs > 1 && !makeContiguous(packet)) {
    rte_pktmbuf_free(packet);
    return kNoPacket;
  }
  context_.newPacketsLeft--;
  counted_[size_] = false;
  table().verdicts[size_] = ScriptTable::kUndecided;
  describe(size_, packet);
  return size_++;
}

int ScriptNode::allocate(uint32_t length) {
  rte_mbuf* packet = room() > 0 ? allocateContiguous(pool_->raw(), length) : nullptr;
  if (packet) markInputPort(&packet, 1, inputPortOffset_, RTE_MBUF_PORT_INVALID);
  return adopt(packet);
}

int ScriptNode::copy(unsigned index) {
  if (room() == 0 || index >= size_ || !packets_[index]) return kNoPacket;
  return adopt(rte_pktmbuf_copy(packets_[index], pool_->raw(), 0, UINT32_MAX));
}

bool ScriptNode::call() {
  if (context_.scriptsFailed) return false;
  activeNode = this;
  context_.pulse.script.store(channel_->id, std::memory_order_relaxed);
  context_.scriptsFailed = !channel_->call();
  context_.pulse.script.store(0, std::memory_order_relaxed);
  activeNode = nullptr;
  return !context_.scriptsFailed;
}

// Verdicts come from JavaScript, so any that is not an edge is a drop.
void ScriptNode::dispatch(unsigned inputs, bool failed) {
  const uint16_t* verdicts = table().verdicts;
  for (unsigned i = 0; i < size_; i++) {
    rte_mbuf* packet = packets_[i];
    uint16_t verdict = verdicts[i];
    if (unlikely(!packet)) continue;
    if (unlikely(i >= inputs) && !counted_[i]) {
      if (verdict >= edges_) {
        rte_pktmbuf_free(packet);
        continue;
      }
      counters_.made++;
    }
    if (likely(verdict < edges_)) {
      pass(verdict, packet);
    } else if (failed) {
      drop(packet, Drop::kLcoreFailed);
    } else {
      drop(packet, verdict == ScriptTable::kThrew ? Drop::kScriptError : Drop::kBadEdge);
    }
  }
}

uint16_t ScriptNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  if (unlikely(!channel_ || !channel_->table)) {
    drop(packets, count, Drop::kLcoreFailed);
    return count;
  }
  const uint64_t madeBefore = counters_.made;
  unsigned done = 0;
  do {
    size_ = 0;
    table().scattered = !append(packets + done, std::min<unsigned>(kMaxBurst, count - done));
    const unsigned inputs = table().inputs = size_;
    bool failed = !call();
    afterCall();
    const uint16_t* verdicts = table().verdicts;
    // When the whole stream goes one way it need not be copied.
    if (count > 0 && inputs == count && size_ == inputs && verdicts[0] < edges_ &&
        std::equal(verdicts + 1, verdicts + inputs, verdicts)) {
      passAll(verdicts[0], count);
    } else {
      dispatch(inputs, failed);
    }
  } while ((done += kMaxBurst) < count);
  return source_ ? counters_.made - madeBefore : count;
}

namespace {

struct ScriptSettings {
  std::shared_ptr<Mempool> pool;
  bool source;
  CROSSES(pool, source)
};

const NodeKind kind("script", [](ScriptSettings given, NodeSpec& spec) {
  spec.script = true;
  spec.source = given.source;
  spec.make = [given, edges = spec.edges.size()](auto& placement) {
    return std::make_unique<ScriptNode>(placement, given.pool, given.source, edges);
  };
});

}  // namespace
}  // namespace dpdk
