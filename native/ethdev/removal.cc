#include "ethdev/removal.h"

// clang-format off
#include <net/if.h>
#include <linux/if_tun.h>
// clang-format on
#include <rte_dev.h>
#include <sys/ioctl.h>

#include <mutex>

#include "support/descriptors.h"
#include "support/forever.h"

namespace dpdk {
namespace {

// What DPDK's interrupt thread has announced. Its callbacks cannot be unregistered while they run,
// so they stay for good and refer to no port object.
struct Announced {
  std::mutex mutex;
  std::set<std::string> devices;
  std::set<uint16_t> ports;
};

// vfio-pci asks for a device back, and the kernel waits until it is closed.
void onDeviceEvent(const char* name, rte_dev_event_type event, void*) {
  if (event != RTE_DEV_EVENT_REMOVE) return;
  auto& announced = forever<Announced>();
  std::lock_guard lock(announced.mutex);
  announced.devices.insert(name);
}

int onPortEvent(uint16_t port, rte_eth_event_type, void*, void*) {
  auto& announced = forever<Announced>();
  std::lock_guard lock(announced.mutex);
  announced.ports.insert(port);
  return 0;
}

}  // namespace

std::set<int> tapAnchors() {
  std::set<int> anchors;
  for (const auto& [fd, target] : openDescriptors()) {
    if (target != "/dev/net/tun") continue;
    ifreq request{};
    if (ioctl(fd, TUNGETIFF, &request) == 0 && (request.ifr_flags & IFF_DETACH_QUEUE)) {
      anchors.insert(fd);
    }
  }
  return anchors;
}

Removal::Removal(const Device& device) : device_(device), name_(rte_dev_name(device.info.device)) {
  static std::once_flag once;
  std::call_once(once, rte_dev_event_callback_register, nullptr, onDeviceEvent, nullptr);
  if (announcesRemoval(device)) {
    rte_eth_dev_callback_register(device.id, RTE_ETH_EVENT_INTR_RMV, onPortEvent, nullptr);
  }
  auto& announced = forever<Announced>();
  std::lock_guard lock(announced.mutex);
  announced.devices.erase(name_);
  announced.ports.erase(device.id);
}

bool Removal::happened(bool mayAskDriver) {
  if (!happened_ && look(mayAskDriver)) happened_ = true;
  return happened_;
}

bool Removal::look(bool mayAskDriver) const {
  // Not by its index, since a tap that is moved to another namespace works on.
  if (device_.tapAnchor >= 0) {
    ifreq request{};
    return ioctl(device_.tapAnchor, TUNGETIFF, &request) < 0 && errno == EBADFD;
  }
  if (device_.quirks.borrowsInterface && device_.info.if_index != 0) {
    char name[IF_NAMESIZE];
    return !if_indextoname(device_.info.if_index, name) && errno == ENXIO;
  }
  if (mayAskDriver && rte_eth_dev_is_removed(device_.id)) return true;
  auto& announced = forever<Announced>();
  std::lock_guard lock(announced.mutex);
  return announced.devices.count(name_) || announced.ports.count(device_.id);
}

}  // namespace dpdk
