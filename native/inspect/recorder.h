#pragma once

#include <optional>

#include "ethdev/port_tap.h"
#include "graph/probe.h"
#include "inspect/packet_filter.h"
#include "mbuf/mempool.h"
#include "ring/raw_ring.h"

namespace dpdk {

struct RecorderConfig {
  uint32_t snapLength;
  uint64_t count;
  bool directions[2];
  std::string node;
  std::optional<std::string> edge;
};

// Copies packets, as pcapng blocks, into a pool of its own, where they wait for a reader. When that
// is full, copies are lost and counted: the traffic never waits.
class Recorder final : public PortTap, public Probe {
 public:
  Recorder(PacketFilter filter, RecorderConfig config);
  ~Recorder() override;

  // Moves whole blocks to `out`, until it has about `bytes`. One reader at a time.
  void read(std::vector<uint8_t>& out, size_t bytes);
  uint64_t captured() const { return std::min(claimed_.load(), config_.count); }
  uint64_t lost() const { return lost_; }

 private:
  void prepare(Direction direction, uint16_t queue, rte_mbuf** packets, unsigned count,
               rte_mbuf** notes) noexcept override;
  void finish(rte_mbuf** notes, unsigned passed, unsigned count) noexcept override;
  bool wants(const Site& site) const override { return site.node == config_.node; }
  void see(const Site& site, Fate fate, unsigned detail, rte_mbuf* const* packets,
           unsigned count) noexcept override;
  void copy(std::optional<Direction> direction, uint16_t queue, rte_mbuf* const* packets,
            unsigned count, rte_mbuf** notes);

  const PacketFilter filter_;
  const RecorderConfig config_;
  const uint32_t slots_;
  RawRing ring_;
  Mempool pool_;
  alignas(RTE_CACHE_LINE_SIZE) std::atomic<uint64_t> claimed_{0}, lost_{0};
};

}  // namespace dpdk
