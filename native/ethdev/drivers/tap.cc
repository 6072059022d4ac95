// clang-format off
#include "support/dpdk_compat.h"
// clang-format on

#include <fcntl.h>

#include <csignal>

#include "ethdev/driver_care.h"
#include "ethdev/removal.h"
#include "support/descriptors.h"

namespace dpdk {
namespace {

// When net_tap's queue of real-time signals overflows the kernel sends SIGIO, fatal by default.
void surviveSigio() {
  struct sigaction action {};
  if (sigaction(SIGIO, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) return;
  action.sa_handler = [](int) {};
  action.sa_flags = SA_RESTART;
  sigaction(SIGIO, &action, nullptr);
}

// A child that inherited a queue would keep it alive and swallow its packets.
void keepQueuesFromChildren() {
  for (const auto& [fd, target] : openDescriptors()) {
    if (target == "/dev/net/tun") fcntl(fd, F_SETFD, FD_CLOEXEC);
  }
}

class TapCare final : public DriverCare {
 public:
  explicit TapCare(const DeviceRequest&) { surviveSigio(); }

  void added(Device& device) noexcept override {
    device.info.max_rx_queues = std::min(device.info.max_rx_queues, compat::kTapMaxQueues);
    device.info.max_tx_queues = std::min(device.info.max_tx_queues, compat::kTapMaxQueues);
    for (int fd : tapAnchors()) {
      if (!anchorsOfOthers_.count(fd)) device.tapAnchor = fd;
    }
    keepQueuesFromChildren();
  }

  void starting(const Device&, const PortConfig&, const Mempool&) override {
    keepQueuesFromChildren();
  }

 private:
  const std::set<int> anchorsOfOthers_ = tapAnchors();
};

const CareKind tap("net_tap", makeCare<TapCare>), tun("net_tun", makeCare<TapCare>);

}  // namespace
}  // namespace dpdk
