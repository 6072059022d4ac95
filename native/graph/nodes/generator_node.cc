#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "graph/node_kind.h"
#include "mbuf/input_port.h"
#include "mbuf/mempool.h"
#include "packet/bytes.h"
#include "packet/layout.h"

namespace dpdk {
namespace {

constexpr int64_t kHighestRate = 1e12;

struct FrameTemplate {
  std::vector<uint8_t> bytes;
  // For UDP over IP only: the bits of the source and destination address, in that order, to fill
  // at random. They are zero in `bytes`. 8 bytes for IPv4, 32 for IPv6, or empty.
  std::vector<uint8_t> randomBits;
  CROSSES(bytes, randomBits)
};

struct GeneratorSpec {
  std::vector<FrameTemplate> frames;
  std::shared_ptr<Mempool> pool;
  std::optional<uint64_t> count;                        // over all lcores
  std::optional<Within<double, 0, kHighestRate>> rate;  // packets a second, over all lcores
  BurstSize burst;
  uint64_t seed;
  CROSSES(frames, pool, count, rate, burst, seed)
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

// How much lost time is made up for, after a sleep or a stall.
constexpr double kCatchUpSeconds = 0.05;

void addToChecksum(uint8_t* field, uint64_t sum) {
  store<uint16_t>(field, ~foldSum(static_cast<uint16_t>(~load<uint16_t>(field)) + sum));
}

void check(const FrameTemplate& frame, const Mempool& pool) {
  size_t random = frame.randomBits.size();
  size_t headers = random == 0 ? 0 : udp::kSize + (random == 8 ? ipv4::kSize : ipv6::kSize);
  if ((random != 0 && random != 8 && random != 32) || frame.bytes.size() < eth::kSize + headers) {
    throw Failure(EINVAL, "addon", "malformed frame template");
  }
  if (frame.bytes.size() > pool.dataRoom()) {
    throw Failure(EMSGSIZE, "graph.start",
                  text("a generated frame has ", frame.bytes.size(), " bytes, and the mbufs of ",
                       pool.label(), " hold ", pool.dataRoom()),
                  "use a pool with a larger dataRoom");
  }
}

GeneratorNode::GeneratorNode(const Placement& placement, std::shared_ptr<const GeneratorSpec> spec)
    : spec_(std::move(spec)),
      pool_(spec_->pool, placement.owner),
      inputPortOffset_(placement.marksInputPort ? inputPortOffset() : 0),
      randomState_(spec_->seed * RTE_MAX_LCORE + placement.lcore) {
  if (spec_->frames.empty()) throw Failure(EINVAL, "addon", "no frame template");
  for (const FrameTemplate& frame : spec_->frames) check(frame, *pool_.get());
  if (auto count = spec_->count) {
    left_ = *count / placement.lcoreCount + (placement.lcore < *count % placement.lcoreCount);
  }
  if (spec_->rate) {
    double rate = *spec_->rate / placement.lcoreCount;
    packetsPerCycle_ = rate / rte_get_tsc_hz();
    maxCredit_ = 2 + rate * kCatchUpSeconds;
  }
}

void GeneratorNode::carryOn(const Node& former) {
  const auto* before = dynamic_cast<const GeneratorNode*>(&former);
  if (!before) return;
  left_ = before->left_;
  next_ = before->next_ % spec_->frames.size();
  randomState_ = before->randomState_;
  credit_ = before->credit_;
  creditedAt_ = before->creditedAt_;
}

// SplitMix64: each generator needs a sequence of its own, which rte_rand() cannot give.
uint32_t GeneratorNode::random() {
  uint64_t z = randomState_ += 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  return (z ^ z >> 27) * 0x94d049bb133111eb >> 32;
}

void GeneratorNode::randomise(uint8_t* frame, const FrameTemplate& source) {
  size_t size = source.randomBits.size();
  bool four = size == 8;
  unsigned addresses = eth::kSize + (four ? ipv4::kSrc : ipv6::kSrc);
  uint64_t added = 0;
  for (size_t i = 0; i < size; i += 4) {
    auto mask = load<uint32_t>(&source.randomBits[i]);
    if (mask == 0) continue;
    uint32_t bits = random() & mask;
    store(frame + addresses + i, load<uint32_t>(&source.bytes[addresses + i]) | bits);
    added += bits;
  }
  if (four) addToChecksum(frame + eth::kSize + ipv4::kChecksum, added);
  uint8_t* udpChecksum = frame + addresses + size + udp::kChecksum;
  addToChecksum(udpChecksum, added);
  if (load<uint16_t>(udpChecksum) == 0) store<uint16_t>(udpChecksum, 0xffff);
}

uint16_t GeneratorNode::due() {
  uint64_t count = std::min<uint64_t>(spec_->burst, left_);
  if (!spec_->rate) return count;
  uint64_t now = rte_rdtsc();
  if (creditedAt_ != 0 && now > creditedAt_) {
    credit_ = std::min(maxCredit_, credit_ + (now - creditedAt_) * packetsPerCycle_);
  }
  creditedAt_ = now;
  return std::min<uint64_t>(count, credit_);
}

uint16_t GeneratorNode::process(rte_mbuf** packets, uint16_t) noexcept {
  uint16_t count = due();
  // A pool with less than a burst left must still be used up.
  while (count > 0 && rte_pktmbuf_alloc_bulk(pool_->raw(), packets, count) != 0) count /= 2;
  const auto& frames = spec_->frames;
  for (uint16_t i = 0; i < count; i++) {
    const FrameTemplate& source = frames[next_];
    if (++next_ == frames.size()) next_ = 0;
    auto* frame = rte_pktmbuf_mtod(packets[i], uint8_t*);
    rte_memcpy(frame, source.bytes.data(), source.bytes.size());
    packets[i]->pkt_len = packets[i]->data_len = source.bytes.size();
    if (!source.randomBits.empty()) randomise(frame, source);
  }
  if (inputPortOffset_) markInputPort(packets, count, inputPortOffset_, RTE_MBUF_PORT_INVALID);
  left_ -= count;
  if (spec_->rate) credit_ -= count;
  passAll(0, count);
  return count;
}

const NodeKind kind("generator", [](GeneratorSpec given, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.source = true;
  spec.make = [shared = std::make_shared<GeneratorSpec>(std::move(given))](auto& placement) {
    return std::make_unique<GeneratorNode>(placement, shared);
  };
});

}  // namespace
}  // namespace dpdk
