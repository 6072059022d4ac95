#include "ethdev/tx_reclaim.h"

#include "eal/chores.h"
#include "ethdev/port.h"
#include "workarounds/virtio_cleanup.h"

namespace dpdk {
namespace {

struct Sweep {
  std::atomic<bool> posted, again;
};
Sweep sweeps[RTE_MAX_ETHPORTS];

bool reclaimUnclaimed(uint16_t id) {
  const std::shared_ptr<Port> port = Port::byId(id);
  if (!port) return false;
  // Its holder may be waiting for this thread to grow a pool.
  const auto guard = port->tryLock();
  if (!guard) return sweeps[id].again = true;
  bool able = false;
  for (uint16_t queue = 0; port->running() && queue < port->config().txQueues; queue++) {
    if (!port->claimed(kTx, queue)) able |= reclaimSent(*port, queue);
  }
  return able;
}

void sweepAfter(uint16_t id, std::chrono::milliseconds pause) {
  postChore(pause, [id, pause] {
    Sweep& sweep = sweeps[id];
    const bool able = reclaimUnclaimed(id);
    if (able && pause < kLongestReclaimPause && !sweep.again)
      return sweepAfter(id, pause * kReclaimBackoff);
    sweep.posted = false;
    if (sweep.again.exchange(false) && !sweep.posted.exchange(true))
      sweepAfter(id, kShortestReclaimPause);
  });
}

bool reclaimFrom(const Port& port, uint16_t queue) {
  if (port.device().quirks.freesSent) return false;
  if (port.device().quirks.reclaimsInBursts) {
    rte_mbuf* none[1];
    rte_eth_tx_burst(port.id(), queue, none, 0);
    return true;
  }
  return rte_eth_tx_done_cleanup(port.id(), queue, 0) != -ENOTSUP ||
         workarounds::cleanUpVirtio(port.id(), queue, port.device().info,
                                    port.config().txDescriptors);
}

}  // namespace

uint32_t mbufsInTxRings(const Device& device, const PortConfig& config) {
  // A loopback's rings are made with the device.
  constexpr uint32_t kLoopbackRing = 1024;
  if (device.quirks.freesSent) return 0;
  return config.txQueues * (device.quirks.loopback ? kLoopbackRing : config.txDescriptors);
}

bool driverReclaim(uint16_t id, uint16_t queue) noexcept {
  const QueuePass pass(id, kTx, queue);
  if (!pass) return true;
  const std::shared_ptr<Port> port = Port::byId(id);
  return port && reclaimFrom(*port, queue);
}

bool reclaimSent(const Port& port, uint16_t queue) noexcept {
  return !port.device().quirks.freesSent && port.filter()->reclaim(queue);
}

void reclaimSentLater(const Port& port) noexcept {
  if (port.device().quirks.freesSent || port.device().quirks.loopback) return;
  Sweep& sweep = sweeps[port.id()];
  sweep.again = true;
  if (sweep.posted.exchange(true)) return;
  sweep.again = false;
  try {
    sweepAfter(port.id(), kShortestReclaimPause);
  } catch (const std::exception&) {
    sweep.posted = false;
  }
}

}  // namespace dpdk
