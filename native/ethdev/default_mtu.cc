#include "ethdev/default_mtu.h"

#include <net/if.h>
#include <rte_kvargs.h>

#include <algorithm>
#include <memory>

#include "ethdev/kernel_interface.h"

namespace dpdk {
namespace {

// At most 1500, which also stands for an interface that does not exist.
uint16_t mtuOf(const std::string& name) {
  return std::min(interfaceMtu(name).value_or(RTE_ETHER_MTU), RTE_ETHER_MTU);
}

}  // namespace

uint16_t maxMtu(const rte_eth_dev_info& info) {
  if (info.max_mtu != UINT16_MAX) return info.max_mtu;
  return std::min<uint32_t>(UINT16_MAX, info.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN);
}

DefaultMtu::DefaultMtu(const DeviceRequest& request) {
  const size_t comma = request.devargs.find(',');
  if (comma == std::string::npos) return;
  const std::unique_ptr<rte_kvargs, decltype(&rte_kvargs_free)> arguments(
      rte_kvargs_parse(request.devargs.c_str() + comma + 1, nullptr), rte_kvargs_free);
  for (unsigned i = 0; arguments && i < arguments->count; i++) {
    const std::string key = arguments->pairs[i].key;
    const char* name = arguments->pairs[i].value;
    if (name && (key == "iface" || key == "tx_iface" || key == "remote"))
      before_[name] = mtuOf(name);
  }
}

void DefaultMtu::apply(Device& device) const {
  uint16_t least = RTE_ETHER_MTU;
  // A driver may leave its limit at zero.
  if (const uint16_t most = maxMtu(device.info)) least = std::min(least, most);
  if (char name[IF_NAMESIZE]; device.info.if_index && if_indextoname(device.info.if_index, name))
    least = std::min(least, mtuOf(name));
  if (device.info.if_index || device.quirks.borrowsInterface) {
    for (const auto& [name, before] : before_) {
      least = std::min(least, before);
      if (mtuOf(name) > before) setInterfaceMtu(if_nametoindex(name.c_str()), before);
    }
  }
  device.defaultMtu = std::max(least, device.info.min_mtu);
}

}  // namespace dpdk
