#include "ethdev/rx_interrupts.h"

#include <rte_dev.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <shared_mutex>

#include "ethdev/port_gate.h"
#include "support/forever.h"
#include "workarounds/tap_trigger.h"

namespace dpdk {
namespace {

// An event that DPDK has just read points into the memory of the driver's vectors.
struct Acknowledging {
  std::shared_mutex mutex;
};

// DPDK picks MSI-X even for a NIC that has none, and drivers ignore that it then fails to enable.
// Only the kernel's list shows that no interrupt would ever come.
bool vfioLacksVectors(const std::string& name, uint16_t queues) {
  std::error_code ignored;
  const auto driver =
      std::filesystem::read_symlink(text("/sys/bus/pci/devices/", name, "/driver"), ignored);
  if (driver.filename() != "vfio-pci") return false;
  std::string list;
  std::getline(std::ifstream("/proc/interrupts"), list, '\0');
  auto has = [&](const std::string& kind) {
    return list.find(text("vfio-", kind, "(", name, ")")) != std::string::npos;
  };
  // The first MSI-X vector is for the link. A container may hide the list.
  return !list.empty() && !has(text("msix[", queues, "]")) && !has("msi[0]") && !has("intx");
}

}  // namespace

RxInterrupts::RxInterrupts(const Device& device, const PortConfig& config)
    : port_(device.id),
      tap_(device.quirks.tap),
      epolls_(config.rxQueues),
      lack_(examine(device, config)) {
  for (auto& epoll : epolls_) epoll = -1;
}

std::string RxInterrupts::examine(const Device& device, const PortConfig& config) {
  if (config.rxQueues == 0) return "has no Rx queue";
  const std::string none = text("has no Rx interrupts in ", device.info.driver_name);
  if (device.quirks.noRxInterrupts) return none;
  if (config.rxInterruptsRefused) return "did not start with Rx interrupts, and runs without";
  if (!config.rxInterrupts) return "was started without rxInterrupts";

  for (uint16_t queue = 0; queue < config.rxQueues; queue++) {
    // Some drivers also start with them enabled.
    if (!tap_ && rte_eth_dev_rx_intr_disable(port_, queue) == -ENOTSUP) return none;
    const int fd = rte_eth_dev_rx_intr_ctl_q_get_fd(port_, queue);
    // DPDK lets only one thread wait for a vector, and tells a second that all is well.
    if (fd <= 0 || std::count(descriptors_.begin(), descriptors_.end(), fd)) {
      return text("has no interrupt vector for Rx queue ", queue, " alone");
    }
    descriptors_.push_back(fd);
  }
  if (vfioLacksVectors(rte_dev_name(device.info.device), config.rxQueues)) {
    return "got no interrupts from VFIO; a NIC without MSI-X needs --vfio-intr=msi or legacy";
  }
  if (tap_) trigger_ = workarounds::tapTrigger(descriptors_[0]);
  return "";
}

void RxInterrupts::prompt() const {
  if (trigger_) trigger_(0);
}

RxInterrupts::Enabling RxInterrupts::enable(uint16_t queue, int epoll) {
  const QueuePass pass(port_, kRx, queue);
  if (!pass) return Enabling::kNotNow;
  std::lock_guard lock(switching_);
  if (!reportsTo(queue, epoll) &&
      rte_eth_dev_rx_intr_ctl_q(port_, queue, epoll, RTE_INTR_EVENT_ADD, nullptr) != 0) {
    return Enabling::kNever;
  }
  epolls_[queue] = epoll;
  return rte_eth_dev_rx_intr_enable(port_, queue) == 0 ? Enabling::kDone : Enabling::kNotNow;
}

void RxInterrupts::disable(uint16_t queue) {
  const QueuePass pass(port_, kRx, queue);
  std::lock_guard lock(switching_);
  if (pass) rte_eth_dev_rx_intr_disable(port_, queue);
}

void RxInterrupts::withdraw(uint16_t queue, int epoll) {
  std::lock_guard lock(switching_);
  if (epoll < 0 || !reportsTo(queue, epoll)) return;
  rte_eth_dev_rx_intr_ctl_q(port_, queue, epoll, RTE_INTR_EVENT_DEL, nullptr);
  epolls_[queue] = -1;
}

void RxInterrupts::withdrawAll() {
  std::unique_lock lock(forever<Acknowledging>().mutex);
  for (uint16_t queue = 0; queue < epolls_.size(); queue++) withdraw(queue, epolls_[queue]);
}

void RxInterrupts::acknowledge(int epoll, std::vector<rte_epoll_event>& events) {
  std::shared_lock lock(forever<Acknowledging>().mutex);
  rte_epoll_wait(epoll, events.data(), events.size(), 0);
}

}  // namespace dpdk
