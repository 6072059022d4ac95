#pragma once

#include "graph/node.h"
#include "linux/proxy.h"

namespace dpdk::kernel {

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

}  // namespace dpdk::kernel
