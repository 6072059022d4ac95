#include "workarounds/medium_mtu.h"

#include <mutex>
#include <set>
#include <string>

#include "support/forever.h"
#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

constexpr uint32_t kLargestFrame = UINT16_MAX + RTE_ETHER_CRC_LEN;

struct Lifted {
  std::mutex mutex;
  std::set<std::string, std::less<>> drivers;
};

int getInfo(uint16_t port, rte_eth_dev_info* info) {
  const int result = rte_eth_dev_info_get(port, info);
  auto& lifted = forever<Lifted>();
  std::lock_guard lock(lifted.mutex);
  if (result == 0 && lifted.drivers.count(info->driver_name)) info->max_rx_pktlen = kLargestFrame;
  return result;
}

}  // namespace

void allowJumboFrames(rte_eth_dev_info& info) {
  static const bool patched =
      applies("medium-mtu") &&
      redirectImports("librte_", {{"rte_eth_dev_info_get", getInfo}}, Patched::kKeep);
  if (!patched) return;
  auto& lifted = forever<Lifted>();
  std::lock_guard lock(lifted.mutex);
  lifted.drivers.insert(info.driver_name);
  info.max_rx_pktlen = kLargestFrame;
}

}  // namespace dpdk::workarounds
