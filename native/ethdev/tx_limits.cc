#include "ethdev/tx_limits.h"

#include <algorithm>

#include "ethdev/port_config.h"

namespace dpdk {

TxLimits txLimitsOf(const Device& device, const PortConfig& config, uint16_t mtu) {
  const Quirks& quirks = device.quirks;
  TxLimits limits;
  limits.port = device.id;
  // One may join a bond at any time.
  limits.loopback = quirks.loopback || device.info.driver_name == std::string_view("net_bonding");
  limits.maxFrame = mtu + RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN;
  limits.minFrame = std::min<uint32_t>(std::max(limits.minFrame, quirks.minFrame), limits.maxFrame);
  limits.offloads = quirks.faultyTxOffloads ? 0 : config.txOffloads;
  if (!quirks.takesChains && !(config.txOffloads & RTE_ETH_TX_OFFLOAD_MULTI_SEGS)) return limits;

  // Zero states no limit. A chain that needs nearly the whole ring would never find room in it.
  auto stated = [](uint16_t limit) { return limit ? limit : uint16_t{UINT16_MAX}; };
  const rte_eth_desc_lim& own = device.info.tx_desc_lim;
  const uint16_t ring = quirks.freesSent || quirks.loopback ? 0 : config.txDescriptors / 2;
  limits.maxTsoMbufs = std::min(stated(own.nb_seg_max), stated(ring));
  limits.maxMbufs =
      std::min({limits.maxTsoMbufs, stated(own.nb_mtu_seg_max), stated(quirks.maxSegments)});
  return limits;
}

}  // namespace dpdk
