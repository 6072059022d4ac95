#pragma once

#include <array>
#include <optional>
#include <vector>

#include "graph/node.h"
#include "mbuf/mempool.h"

namespace dpdk {

struct FrameTemplate {
  std::vector<uint8_t> bytes;
  // For UDP over IP only: the bits of the source and destination address, in that order, to fill
  // at random. They are zero in `bytes`. 8 bytes for IPv4, 32 for IPv6, or empty.
  std::vector<uint8_t> randomBits;
};

struct GeneratorSpec {
  std::vector<FrameTemplate> frames;
  std::shared_ptr<Mempool> pool;
  std::optional<uint64_t> count;  // over all lcores
  std::optional<double> rate;     // packets a second, over all lcores
  uint16_t burst;
  uint64_t seed;
};

// Makes packets from the templates in turn and passes them to edge 0.
class GeneratorNode final : public Node {
 public:
  GeneratorNode(const Placement& placement, std::shared_ptr<const GeneratorSpec> spec);

  uint32_t packetsPerWalk() const override { return spec_->burst; }
  bool needsPolling() const override { return left_ > 0; }
  uint16_t process(rte_mbuf** packets, uint16_t) noexcept override;
  void carryOn(const Node& former) override;

 private:
  uint16_t due();
  void randomise(uint8_t* frame, const FrameTemplate& source);
  uint32_t random();

  const std::shared_ptr<const GeneratorSpec> spec_;
  Use<Mempool> pool_;
  const int inputPortOffset_;
  uint64_t left_ = UINT64_MAX;
  size_t next_ = 0;
  uint64_t randomState_;

  double packetsPerCycle_ = 0;
  double maxCredit_ = 0;
  double credit_ = 1;
  uint64_t creditedAt_ = 0;
};

}  // namespace dpdk
