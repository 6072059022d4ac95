// Puts node-dpdk's code in the place of a driver's bursts and counters, for every caller in the
// process: the bonding driver and telemetry too. It writes to rte_eth_fp_ops, which DPDK calls
// internal, and patches the imports of rte_eth_stats_get and rte_eth_stats_reset.
#pragma once

#include <rte_ethdev.h>

#include <memory>

namespace dpdk::workarounds {

class StandIn {
 public:
  virtual ~StandIn() = default;
  virtual uint16_t receive(uint16_t queue, rte_mbuf** packets, uint16_t max) noexcept = 0;
  virtual uint16_t send(uint16_t queue, rte_mbuf** packets, uint16_t count) noexcept = 0;
  // On any thread.
  virtual void addStats(rte_eth_stats& stats) noexcept = 0;
  virtual void resetStats() noexcept = 0;
};

// With null, once the port has stopped, it lets go of the last.
void setStandIn(uint16_t port, std::shared_ptr<StandIn> standIn);
// After each rte_eth_dev_start, which puts the driver's bursts back, and before any burst.
void divertBursts(uint16_t port);

}  // namespace dpdk::workarounds
