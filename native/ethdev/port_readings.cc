#include "ethdev/port_readings.h"

#include "eal/log.h"
#include "ethdev/driver_care.h"
#include "ethdev/kernel_interface.h"

namespace dpdk {

rte_eth_link readLink(Port& port) {
  auto guard = port.lockEvenIfFaulty("link");
  if (port.removed() || !port.health().well()) return {};
  rte_eth_link link{};
  LogScope().check(rte_eth_link_get_nowait(port.id(), &link), "rte_eth_link_get_nowait",
                   text("cannot read the link of ", port.label()));
  if (link.link_status != RTE_ETH_LINK_UP || !port.care().hasPeer()) return {};
  const Device& device = port.device();
  if (device.quirks.borrowsInterface && device.info.if_index &&
      !interfaceIsRunning(device.info.if_index).value_or(true))
    return {};
  if (link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN) link.link_speed = 0;
  return link;
}

rte_eth_stats readCounters(Port& port) {
  auto guard = port.lockEvenIfFaulty("stats");
  auto steady = port.care().steadyCounters();
  return amendedCounters(port);
}

rte_eth_stats amendedCounters(Port& port) {
  rte_eth_stats stats = port.driverStats();
  stats.ierrors += port.rxDiscarded();
  stats.imissed += port.rxMissed();
  port.care().amendStats(port.device(), stats);
  return stats;
}

}  // namespace dpdk
