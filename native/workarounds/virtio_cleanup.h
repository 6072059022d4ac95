// virtio has no rte_eth_tx_done_cleanup, and frees sent mbufs only to make room in its ring. So it
// is offered a packet with more segments than the ring has entries. Each of its Tx functions then
// frees all that it can, and refuses the packet without looking beyond its first mbuf.
#pragma once

#include <rte_dev.h>
#include <rte_devargs.h>
#include <rte_ethdev.h>

#include <cstdlib>
#include <cstring>

#include "workarounds/table.h"

namespace dpdk::workarounds {

// Returns false for any other driver.
inline bool cleanUpVirtio(uint16_t port, uint16_t queue, const rte_eth_dev_info& info,
                          uint16_t descriptors) {
  // The driver counts entries in 16 bits, some of them signed.
  constexpr uint16_t kLargestRing = 16384, kSegments = INT16_MAX - 1;
  static const bool on = applies("virtio-cleanup");
  const std::string_view driver = info.driver_name;
  if (!on || (driver != "net_virtio" && driver != "net_virtio_user")) return false;
  // When its peer returns, virtio_user may use its whole ring, whatever it was set up with.
  const rte_devargs* devargs = rte_dev_devargs(info.device);
  const char* size = devargs && devargs->args ? std::strstr(devargs->args, "queue_size=") : nullptr;
  if (descriptors > kLargestRing ||
      (size && std::strtoul(std::strchr(size, '=') + 1, nullptr, 0) > kLargestRing))
    return false;

  rte_mbuf endless{};
  endless.nb_segs = kSegments;
  rte_mbuf* packet = &endless;
  rte_eth_tx_burst(port, queue, &packet, 1);
  return true;
}

}  // namespace dpdk::workarounds
