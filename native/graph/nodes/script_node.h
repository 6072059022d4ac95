#pragma once

#include <memory>

#include "graph/script/channel.h"
#include "mbuf/mempool.h"

namespace dpdk {

// Calls JavaScript once a burst, and then carries out its verdicts.
class ScriptNode : public Node {
 public:
  static constexpr int kNoPacket = -1;

  ScriptNode(const Placement& placement, std::shared_ptr<Mempool> pool, bool source,
             uint16_t edges);

  void bind(std::shared_ptr<ScriptChannel> channel) { channel_ = std::move(channel); }
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override;
  void report(NodeCounters& counters) const override;
  void leave() override;

  // The node whose JavaScript is running on this thread, which alone may use the next three.
  static ScriptNode* active();
  // These return the new packet's index in the table, or kNoPacket.
  int allocate(uint32_t length);
  int copy(unsigned index);
  // Null for an index with no packet.
  const rte_mbuf* packetAt(unsigned index) const {
    return index < size_ ? packets_[index] : nullptr;
  }

 protected:
  // How many more packets may join the table in this walk.
  unsigned room() const { return context_.newPacketsLeft; }
  // Takes over at most room() packets from a port.
  void adoptReceived(rte_mbuf** packets, unsigned count);
  // Runs after the call, while the table still holds the packets.
  virtual void afterCall() {}

  ScriptTable& table() { return *channel_->table; }

  unsigned size_ = 0;
  rte_mbuf* packets_[ScriptTable::kCapacity];
  // Whether a packet counts as received even if it is given no verdict.
  bool counted_[ScriptTable::kCapacity];

 private:
  static bool inWindow(const rte_mbuf* packet, uintptr_t base);
  bool append(rte_mbuf** packets, unsigned count);
  int adopt(rte_mbuf* packet);
  void describe(unsigned index, rte_mbuf* packet);
  bool call();
  void dispatch(unsigned inputs, bool failed);

  LcoreContext& context_;
  Use<Mempool> pool_;
  const bool source_;
  const uint16_t edges_;
  const int inputPortOffset_;
  std::shared_ptr<ScriptChannel> channel_;

  // The window of the last packet, which the next nearly always shares.
  uintptr_t base_;
  int32_t windows_;
};

}  // namespace dpdk
