#include <sys/epoll.h>

#include "graph/node_kind.h"
#include "linux/proxy.h"
#include "mbuf/copy.h"
#include "mbuf/input_port.h"

namespace dpdk::kernel {
namespace {

// A source of the frames that Linux sends on the proxy's interfaces, each marked for its port.
class FromLinuxNode final : public Node {
 public:
  FromLinuxNode(const Placement& placement, std::shared_ptr<Proxy> proxy,
                std::shared_ptr<Mempool> pool, unsigned lcore);

  uint16_t process(rte_mbuf** packets, uint16_t) noexcept override;
  uint32_t packetsPerWalk() const override { return kBurst; }
  bool needsPolling() const override { return false; }
  void addWakeSources(WakeSources& sources) const override {
    if (reads_) sources.descriptors.push_back(proxy_->taps());
  }

 private:
  static constexpr uint16_t kBurst = 32;

  // Returns the frame's size, or 0 when none waits.
  size_t read(const TapDevice& tap);
  rte_mbuf* adopt(const Interface& interface, size_t size);

  const Use<Proxy> proxy_;
  const Use<Mempool> pool_;
  const bool reads_;
  const int inputPortOffset_;
  uint64_t nextLook_ = 0;
  unsigned turn_ = 0;
  std::vector<uint8_t> frame_;
};

// A system call costs as much as forwarding ten packets, so most walks make none.
constexpr unsigned kLooksPerSecond = 50000;
constexpr size_t kLongestFrame = 65536 + 32;

FromLinuxNode::FromLinuxNode(const Placement& placement, std::shared_ptr<Proxy> proxy,
                             std::shared_ptr<Mempool> pool, unsigned lcore)
    : proxy_(std::move(proxy), placement.owner),
      pool_(std::move(pool), placement.owner),
      reads_(lcore == placement.lcore),
      inputPortOffset_(placement.marksInputPort ? inputPortOffset() : 0),
      frame_(reads_ ? kLongestFrame : 0) {}

size_t FromLinuxNode::read(const TapDevice& tap) {
  const ssize_t size = ::read(tap.fd(), frame_.data(), frame_.size());
  // The descriptor of a deleted interface would be ready for ever.
  if (size < 0 && errno == EBADFD) epoll_ctl(proxy_->taps(), EPOLL_CTL_DEL, tap.fd(), nullptr);
  return std::clamp<ssize_t>(size, 0, frame_.size());
}

// Null for a frame that it has counted as dropped.
rte_mbuf* FromLinuxNode::adopt(const Interface& interface, size_t size) {
  const auto& ports = interface.ports;
  rte_mbuf* packet = ports.empty()
                         ? nullptr
                         : copyIn(pool_->raw(), {reinterpret_cast<char*>(frame_.data()), size});
  if (!packet) {
    counters_.dropped[static_cast<unsigned>(ports.empty() ? Drop::kLinkDown : Drop::kNoMbuf)]++;
    return nullptr;
  }
  Sessions& sessions = proxy_->sessions;
  sessions.learn(frame_.data(), size);
  packet->port =
      ports[ports.size() == 1
                ? 0
                : sessions.hash.ofFlow(fiveTupleOf(dissect(frame_.data(), size))) % ports.size()];
  if (inputPortOffset_) markInputPort(&packet, 1, inputPortOffset_, packet->port);
  return packet;
}

uint16_t FromLinuxNode::process(rte_mbuf** packets, uint16_t) noexcept {
  if (!reads_) return 0;
  const uint64_t now = rte_rdtsc();
  if (likely(now < nextLook_)) return 0;

  epoll_event events[RTE_MAX_ETHPORTS];
  const int ready = epoll_wait(proxy_->taps(), events, RTE_DIM(events), 0);
  uint16_t frames = 0, count = 0;
  // Each in turn goes first, so that a busy one cannot take every burst.
  turn_++;
  for (int i = 0; i < ready; i++) {
    const Interface* interface = proxy_->wiring().find(events[(i + turn_) % ready].data.u32);
    if (!interface || !interface->tap) continue;
    for (size_t size; frames < kBurst && (size = read(*interface->tap)); frames++) {
      if (rte_mbuf* packet = adopt(*interface, size)) packets[count++] = packet;
    }
  }
  // However much Linux sends, reading it takes at most half of the lcore's time. A look that took
  // longer than the bound was only interrupted.
  const uint64_t end = rte_rdtsc(), interval = rte_get_tsc_hz() / kLooksPerSecond;
  nextLook_ = end + std::clamp(end - now, interval, 50 * interval);
  passAll(0, count);
  return frames;
}

struct FromLinuxSettings {
  std::shared_ptr<Proxy> proxy;
  std::shared_ptr<Mempool> pool;
  unsigned lcore;
  CROSSES(proxy, pool, lcore)
};

const NodeKind kind("fromLinux", [](FromLinuxSettings given, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.source = true;
  spec.make = [given](auto& placement) {
    return std::make_unique<FromLinuxNode>(placement, given.proxy, given.pool, given.lcore);
  };
});

}  // namespace
}  // namespace dpdk::kernel
