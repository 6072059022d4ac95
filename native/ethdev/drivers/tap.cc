// clang-format off
#include "support/dpdk_compat.h"

#include <net/if.h>
#include <linux/if_tun.h>
// clang-format on
#include <sys/ioctl.h>

#include <csignal>

#include "ethdev/driver_care.h"
#include "ethdev/kernel_interface.h"
#include "ethdev/removal.h"
#include "workarounds/medium_mtu.h"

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

// The frames that Linux could not queue for the port, in whichever namespace the interface is now.
std::optional<uint64_t> kernelDrops(int anchor) {
  ifreq request{};
  if (ioctl(anchor, TUNGETIFF, &request) < 0) return std::nullopt;
  return txDropsOf(request.ifr_name, ioctl(anchor, TUNGETDEVNETNS));
}

class TapCare final : public DriverCare {
 public:
  explicit TapCare(const DeviceRequest& request) {
    // The driver would add its queues to the other's, and take a share of the frames.
    if (const auto name = request.argument("iface"); name && tapIsOpen(name->c_str())) {
      throw Failure(
          EADDRINUSE, "rte_dev_probe",
          text("cannot add device ", request.name, ": the interface ", *name, " is in use"),
          "end the program that has it, or choose another name");
    }
    surviveSigio();
  }

  void added(Device& device) noexcept override {
    device.info.max_rx_queues = std::min(device.info.max_rx_queues, compat::kTapMaxQueues);
    device.info.max_tx_queues = std::min(device.info.max_tx_queues, compat::kTapMaxQueues);
    for (int fd : tapAnchors()) {
      if (!anchorsOfOthers_.count(fd)) device.tapAnchor = fd;
    }
    workarounds::allowJumboFrames(device.info);
    // An interface that persists has a past.
    resetStats(device);
  }

  void amendStats(const Device& device, rte_eth_stats& stats) override {
    drops_ = kernelDrops(device.tapAnchor).value_or(drops_);
    stats.imissed += drops_ - dropsAtReset_;
  }

  void resetStats(const Device& device) override {
    dropsAtReset_ = drops_ = kernelDrops(device.tapAnchor).value_or(drops_);
  }

 private:
  const std::set<int> anchorsOfOthers_ = tapAnchors();
  uint64_t drops_ = 0, dropsAtReset_ = 0;
};

const CareKind tap("net_tap", makeCare<TapCare>), tun("net_tun", makeCare<TapCare>);

}  // namespace
}  // namespace dpdk
