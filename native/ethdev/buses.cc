#include "ethdev/buses.h"

#include <dlfcn.h>
#include <rte_bus.h>
#include <rte_bus_vdev.h>
#include <rte_dev.h>
#include <rte_devargs.h>
#include <rte_hypervisor.h>

#include <chrono>
#include <cstdlib>
#include <set>
#include <string_view>
#include <thread>
#include <utility>

#include "support/failure.h"
#include "support/forever.h"
#include "workarounds/vmbus_allow_list.h"

namespace dpdk {
namespace {

using namespace std::chrono_literals;

constexpr const char* kProbe = "rte_dev_probe";

// With a device on its allow-list, even one that does not exist, a bus takes no other.
constexpr std::pair<const char*, const char*> kNoSuchDevice[] = {
    {"auxiliary", "auxiliary:"},
    {"dsa", "dsa:wq65535.65535"},
    {"vmbus", "vmbus:00000000-0000-0000-0000-000000000000"},
};

// As arguments of rte_eal_init these would make it fail wherever a bus's plug-in is missing. The
// virtual bus, which the addon links, is scanned after the plug-ins have loaded and before theirs.
void takeNothingUnasked(void*) {
  static bool done = false;
  if (std::exchange(done, true)) return;
  for (const auto& [bus, device] : kNoSuchDevice) {
    if (rte_bus_find_by_name(bus)) rte_devargs_add(RTE_DEVTYPE_ALLOWED, device);
  }
  workarounds::hideUnnamedVmbusDevices();
  // Unless it is named, this driver adds itself, and takes every interface that has no route.
  if (rte_hypervisor_get() == RTE_HYPERVISOR_HYPERV)
    rte_devargs_add(RTE_DEVTYPE_VIRTUAL, "net_vdev_netvsc,ignore=1");
}

[[maybe_unused]] const int registered = rte_vdev_add_custom_scan(takeNothingUnasked, nullptr);

// Calls a public function of the bus's plug-in, which the addon cannot link as it may be missing.
int callBus(const rte_bus* bus, const char* name) {
  Dl_info file;
  void* plugin = dladdr(bus, &file) ? dlopen(file.dli_fname, RTLD_NOW | RTLD_NOLOAD) : nullptr;
  if (!plugin) return -ENOTSUP;
  auto function = reinterpret_cast<int (*)()>(dlsym(plugin, name));
  dlclose(plugin);
  return function ? function() : -ENOTSUP;
}

// The list keeps what this returns, and updates it in place when the device is named again.
rte_devargs* allow(const std::string& devargs) {
  auto* entry = static_cast<rte_devargs*>(std::calloc(1, sizeof(rte_devargs)));
  if (!entry) return nullptr;
  if (rte_devargs_parse(entry, devargs.c_str()) == 0 && rte_devargs_insert(&entry) == 0)
    return entry;
  rte_devargs_reset(entry);
  std::free(entry);
  return nullptr;
}

bool hasSameMac(uint16_t one, uint16_t other) {
  rte_ether_addr a, b;
  return rte_eth_macaddr_get(one, &a) == 0 && rte_eth_macaddr_get(other, &b) == 0 &&
         rte_is_same_ether_addr(&a, &b);
}

bool isOn(std::string_view bus, uint16_t id) {
  rte_eth_dev_info info;
  return rte_eth_dev_info_get(id, &info) == 0 && bus == rte_bus_name(rte_dev_bus(info.device));
}

bool hasOwner(uint16_t id) {
  rte_eth_dev_owner owner{};
  return rte_eth_dev_owner_get(id, &owner) == 0 && owner.id != RTE_ETH_DEV_NO_OWNER;
}

struct VmbusDevicesTaken : std::set<std::string> {};

}  // namespace

bool isOnVmbus(const DeviceRequest& request) { return request.devargs.rfind("vmbus:", 0) == 0; }

int addVmbusDevice(const DeviceRequest& request) {
  auto& taken = forever<VmbusDevicesTaken>();
  if (taken.count(request.name)) {
    throw Failure(EALREADY, kProbe,
                  text("DPDK can add the VMBus device ", request.name, " only once in a process"),
                  "start a new process, and stop the port where you would close it");
  }
  uint16_t id;
  RTE_ETH_FOREACH_DEV(id) {
    if (!isOn("pci", id)) continue;
    throw Failure(EALREADY, kProbe,
                  text("port ", id, " is open, and may be the virtual function of ", request.name),
                  "add VMBus devices before PCI devices");
  }
  const rte_bus* bus = rte_bus_find_by_name("vmbus");
  rte_devargs* entry = bus ? allow(request.devargs) : nullptr;
  if (!entry) return -ENODEV;
  // The result of the probe is that of the whole bus.
  if (callBus(bus, "rte_vmbus_scan") == 0) callBus(bus, "rte_vmbus_probe");
  if (rte_eth_dev_get_port_by_name(request.name.c_str(), &id) == 0) {
    taken.insert(request.name);
    // The driver has started this, to take any virtual function that the host plugs in.
    rte_dev_event_monitor_stop();
    return 0;
  }
  entry->policy = RTE_DEV_BLOCKED;
  return -ENODEV;
}

bool giveToNetvsc(uint16_t id) {
  if (!isOn("pci", id)) return false;
  uint16_t other;
  RTE_ETH_FOREACH_DEV(other) {
    if (!isOn("vmbus", other) || !hasSameMac(id, other)) continue;
    // The driver looks for its function once a second.
    for (int tries = 0; tries < 300 && !hasOwner(id); tries++) std::this_thread::sleep_for(10ms);
    if (hasOwner(id)) {
      // The host takes a function away as it is serviced, and the driver then awaits the next.
      rte_dev_event_monitor_start();
      return true;
    }
    rte_eth_dev_info info;
    const bool known = rte_eth_dev_info_get(id, &info) == 0;
    rte_eth_dev_close(id);
    if (known) rte_dev_remove(info.device);
    throw Failure(EAGAIN, kProbe,
                  text("the device has the MAC address of port ", other, ", which did not take it"),
                  "leave it out until the host has told that port of its virtual function");
  }
  return false;
}

}  // namespace dpdk
