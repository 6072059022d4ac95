#include "ethdev/probe.h"

#include <rte_bus_vdev.h>
#include <rte_dev.h>
#include <rte_malloc.h>

#include <algorithm>

#include "eal/log.h"
#include "eal/runtime.h"
#include "ethdev/buses.h"
#include "ethdev/default_mtu.h"
#include "ethdev/device_namespace.h"
#include "ethdev/port.h"
#include "ethdev/wire.h"
#include "workarounds/close_on_exec.h"
#include "workarounds/net_ring_leftovers.h"

namespace dpdk {
namespace {

std::vector<uint16_t> presentPorts() {
  std::vector<uint16_t> ids;
  uint16_t id;
  RTE_ETH_FOREACH_DEV(id) ids.push_back(id);
  return ids;
}

Device describe(uint16_t id, const DeviceRequest& request) {
  char name[RTE_ETH_NAME_MAX_LEN] = "";
  rte_eth_dev_get_name_by_port(id, name);
  Device device{
      id, text("port ", id, " (", name, ")"), {}, request.otherwise, request.loopedCaptures};
  LogScope().check(rte_eth_dev_info_get(id, &device.info), "rte_eth_dev_info_get",
                   text("cannot query ", device.label));
  for (const auto& [driver, quirks] : request.table) {
    if (driver == device.info.driver_name) device.quirks = quirks;
  }
  return device;
}

// Later releases of 24.11 refuse to hotplug a device with 128 bytes of arguments, which a few paths
// exceed. A virtual one can go straight to its bus.
int addDevice(const std::string& name, const std::string& devargs) {
  if (isWireEnd(name, devargs)) return addWireEnd(name, devargs);
  const bool isLong = devargs.size() >= 128 && devargs.rfind(name + ",", 0) == 0;
  if (!isLong || name.find(':') != std::string::npos) return rte_dev_probe(devargs.c_str());
  const int result = rte_vdev_init(name.c_str(), devargs.c_str() + name.size() + 1);
  return result > 0 ? -ENOTSUP : result;
}

// Drivers do not say when it is memory that they lack.
bool heapIsFull() {
  void* trial = rte_malloc(nullptr, 256 << 10, 0);
  rte_free(trial);
  return !trial;
}

}  // namespace

std::vector<std::shared_ptr<Port>> probe(const DeviceRequest& request) {
  const std::string& name = request.name;
  requireRuntime();
  const char* operation = "rte_dev_probe";
  std::lock_guard control(controlMutex());
  InDeviceNamespace inside(name);
  std::vector<uint16_t> before = presentPorts();
  for (uint16_t id : before) {
    rte_eth_dev_info info;
    if (rte_eth_dev_info_get(id, &info) == 0 && name == rte_dev_name(info.device)) {
      throw Failure(EEXIST, operation, text("device ", name, " is port ", id, " already"),
                    "give each device its own name");
    }
  }
  if (before.size() == RTE_MAX_ETHPORTS) {
    throw Failure(ENOSPC, operation,
                  text("cannot add ", name, ": DPDK allows ", RTE_MAX_ETHPORTS, " ports"),
                  "close a port first");
  }

  const workarounds::CloseOnExec descriptors;
  const DefaultMtu mtu(request);
  auto care = request.driver ? DriverCare::make(*request.driver, request) : nullptr;
  const std::string devargs = care ? care->devargs(request) : request.devargs;
  LogScope log;
  const int result = request.driver == "net_bonding" ? addBondDevice(request)
                     : isOnVmbus(request)            ? addVmbusDevice(request)
                                                     : addDevice(name, devargs);
  // Most drivers return a bare -1, which would read as EPERM.
  if (result < 0) {
    const bool full = heapIsFull();
    workarounds::freeLeftoverRings(name);
    if (full) log.fail(ENOMEM, operation, text("cannot add device ", name), kMoreMemoryRemedy);
    log.fail(result == -1 || result == -EFAULT ? ENODEV : result, operation,
             text("cannot add device ", name),
             "check its name and arguments, and that its librte-net-* package is installed");
  }

  std::vector<std::shared_ptr<Port>> added;
  for (uint16_t id : presentPorts()) {
    if (std::count(before.begin(), before.end(), id)) continue;
    if (giveToNetvsc(id)) return added;
    Device device = describe(id, request);
    mtu.apply(device);
    if (!care) care = DriverCare::make(device.info.driver_name, request);
    care->added(device);
    added.push_back(Port::adopt(std::move(device), std::move(care)));
  }
  if (added.empty()) {
    rte_eal_hotplug_remove("vdev", name.c_str());
    throw Failure(ENODEV, operation, text("device ", name, " has no Ethernet port"),
                  "name a network device, such as net_null0");
  }
  return added;
}

}  // namespace dpdk
