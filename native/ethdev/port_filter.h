// Where flow rules stand in a port's way. DPDK's own hook will not do: a Tx callback cannot tell
// its caller that it dropped a packet, and runs again on what the caller retries.
#pragma once

#include <rte_ethdev.h>

#include <atomic>
#include <memory>

#include "ethdev/port_config.h"
#include "ethdev/port_tap.h"
#include "ethdev/tx_limits.h"
#include "support/doorbell.h"

namespace dpdk {

// In their order. A driver that recovers by itself takes only one of the last two.
enum class RecoveryStep { kResetting, kWasReset, kConfigured, kRunning, kLost };

// Every port has one. Callers of the first three must be online readers of lcoreGrace().
class PortFilter {
 public:
  virtual ~PortFilter() = default;

  // In place of rte_eth_rx_burst. With `thorough` it gives fewer than `max` only when no more wait.
  virtual uint16_t receive(uint16_t queue, rte_mbuf** packets, uint16_t max,
                           bool thorough) noexcept = 0;
  // Once for each packet to be sent. Frees those that it drops, and returns how many are left.
  virtual uint16_t egress(rte_mbuf** packets, uint16_t count) noexcept = 0;
  // In place of rte_eth_tx_burst.
  virtual uint16_t transmit(uint16_t queue, rte_mbuf** packets, uint16_t count) noexcept = 0;
  // In place of driverReclaim.
  virtual bool reclaim(uint16_t queue) noexcept = 0;

  virtual void setClaimed(uint16_t rxQueue, bool claimed) noexcept = 0;
  // Rung when a packet is steered to the queue, or the next answer may have become true.
  virtual Doorbell& doorbell(uint16_t rxQueue) noexcept = 0;
  // Whether receive() also polls a queue that nobody has claimed, and so nobody sleeps on.
  virtual bool pollsUnclaimed() const noexcept = 0;

  // These come with controlMutex() held, and no queue claimed.
  virtual void configured(const PortConfig& config) = 0;
  virtual void started(TxLimits limits) noexcept = 0;
  virtual void stopping() noexcept = 0;
  virtual void stopped() noexcept = 0;
  virtual void closing() noexcept = 0;
  // With controlMutex() held, and the gate shut. Returns whether the driver has rules of the
  // port's.
  virtual bool recovering(RecoveryStep step) = 0;

  // Defined in flow/port_flows.cc.
  static std::shared_ptr<PortFilter> create(const Device& device);
};

// By port id. Null while a filter has nothing to do, so that it costs nothing.
inline std::atomic<PortFilter*> rxFilters[RTE_MAX_ETHPORTS], txFilters[RTE_MAX_ETHPORTS];

// Set when a filter took packets from a driver on this thread, though it may have passed none on.
inline thread_local bool filterTookPackets = false;

inline uint16_t receiveBurst(uint16_t port, uint16_t queue, rte_mbuf** packets, uint16_t max,
                             bool thorough = false) {
  PortFilter* filter = rxFilters[port].load(std::memory_order_acquire);
  return unlikely(filter) ? filter->receive(queue, packets, max, thorough)
                          : driverReceive(port, queue, packets, max);
}

}  // namespace dpdk
