// How a Port comes back after a fault in its device. Its queues stay claimed throughout.
#include <unistd.h>

#include "eal/log.h"
#include "eal/runtime.h"
#include "ethdev/device_namespace.h"
#include "ethdev/driver_care.h"
#include "ethdev/health_reports.h"
#include "ethdev/port.h"

namespace dpdk {
namespace {

constexpr uint64_t rte_eth_stats::*kCounters[] = {
    &rte_eth_stats::ipackets, &rte_eth_stats::ibytes,    &rte_eth_stats::ierrors,
    &rte_eth_stats::imissed,  &rte_eth_stats::rx_nombuf, &rte_eth_stats::opackets,
    &rte_eth_stats::obytes,   &rte_eth_stats::oerrors};

// Returns how many there were.
uint64_t discardReceived(uint16_t port, const PortConfig& config) {
  uint64_t total = 0;
  rte_mbuf* packets[RxSurplus::kWholeBurst];
  for (uint16_t queue = 0; queue < config.rxQueues; queue++) {
    for (uint32_t taken = 0, count = 1; count > 0 && taken < config.rxDescriptors; taken += count) {
      total += count = rte_eth_rx_burst(port, queue, packets, RTE_DIM(packets));
      rte_pktmbuf_free_bulk(packets, count);
    }
  }
  return total;
}

// A driver may fail a call a moment before it reports the fault that is the reason.
bool reportsAgain(uint16_t port, uint64_t before) {
  for (int ms = 0; ms < 50 && healthReports(port) == before; ms++) usleep(1000);
  return healthReports(port) != before;
}

}  // namespace

void Port::requireWell(const char* operation) const {
  const PortCondition condition = health_.condition();
  if (condition == PortCondition::kWell) return;
  if (condition == PortCondition::kLost) {
    throw Failure(ENODEV, operation, text("the device of ", label(), " has failed"),
                  "close the port, and add the device again");
  }
  throw Failure(EBUSY, operation, text(label(), " is recovering from a fault in its device"),
                "wait for its 'recovered' event");
}

bool Port::removed() {
  const PortCondition condition = health_.condition();
  return condition == PortCondition::kLost || removal_.happened(condition == PortCondition::kWell);
}

rte_eth_stats Port::driverStats() {
  if (!health_.well()) return lastStats_;
  rte_eth_stats stats{};
  if (hasCounters_) {
    LogScope().check(rte_eth_stats_get(id(), &stats), "rte_eth_stats_get",
                     text("cannot read the counters of ", label()));
  }
  for (auto counter : kCounters) stats.*counter += earlierStats_.*counter;
  return lastStats_ = stats;
}

// Counters go on from where they were, whether or not the driver's have returned to zero.
void Port::carryStats() {
  rte_eth_stats stats{};
  if (hasCounters_ && rte_eth_stats_get(id(), &stats) != 0) return;
  std::lock_guard guard(mutex_);
  for (auto counter : kCounters) {
    const uint64_t total = std::max(stats.*counter + earlierStats_.*counter, lastStats_.*counter);
    earlierStats_.*counter = total - stats.*counter;
    lastStats_.*counter = total;
  }
}

void Port::resetDevice(bool running) {
  const bool promiscuous = rte_eth_promiscuous_get(id()) == 1;
  const bool allMulticast = rte_eth_allmulticast_get(id()) == 1;
  // An earlier try may have left no queues.
  if (running && hasCounters_) rxMissed_ += discardReceived(id(), config_);
  carryStats();
  filter_->recovering(RecoveryStep::kResetting);
  hasCounters_ = false;

  LogScope log;
  if (running) care_->stopping(device_);
  int result = rte_eth_dev_reset(id());
  // Some drivers ask for a reset and have no such call. They reset the device when it restarts.
  if (result == -ENOTSUP) result = rte_eth_dev_stop(id());
  if (running) care_->stopped(device_);
  log.check(result, "rte_eth_dev_reset", text("cannot reset ", label()));
  health_.wasReset();
  filter_->recovering(RecoveryStep::kWasReset);

  // A new address is a common reason for the reset of a virtual function.
  rte_ether_addr mac{}, wanted = egress().mac;
  rte_eth_macaddr_get(id(), &mac);
  if (!hasOwnMac_) {
    portEgress[id()] = MacWord{mac, egress().number}.bits();
  } else if (!rte_is_same_ether_addr(&mac, &wanted)) {
    log.check(rte_eth_dev_default_mac_addr_set(id(), &wanted), "rte_eth_dev_default_mac_addr_set",
              text("cannot give ", label(), " its MAC address again"));
  }

  if (running) {
    PortConfig config = config_;
    configureDevice(device_, config);
    setUpRxQueues(device_, config, pool());
    setUpTxQueues(device_, config);
    care_->starting(device_, config, pool());
    filter_->recovering(RecoveryStep::kConfigured);
    startDriver(config);
  }
  if (promiscuous != (rte_eth_promiscuous_get(id()) == 1)) {
    log.check(promiscuous ? rte_eth_promiscuous_enable(id()) : rte_eth_promiscuous_disable(id()),
              "rte_eth_promiscuous_enable", text("cannot restore the mode of ", label()));
  }
  if (allMulticast) rte_eth_allmulticast_enable(id());
  hasCounters_ = running;
}

void Port::recover(std::optional<RssConfig> rss) {
  std::lock_guard control(controlMutex());
  InDeviceNamespace inside(rte_dev_name(device_.info.device));
  const uint64_t reports = healthReports(id());
  PortCondition condition;
  bool running;
  {
    auto guard = lockEvenIfFaulty("recover");
    condition = health_.condition();
    if (condition != PortCondition::kNeedsReset && condition != PortCondition::kDriverRecovered)
      return;
    health_.beginMending();
    running = state_ == State::kRunning;
    if (running) config_.rss = std::move(rss);
  }
  // The gate is shut already, and this waits for those who were inside.
  PortPause{id()};
  if (running) {
    rxInterrupts_->withdrawAll();
    for (uint16_t queue = 0; queue < config_.rxQueues; queue++) filter_->doorbell(queue).wakeAll();
  }
  try {
    if (condition == PortCondition::kNeedsReset) resetDevice(running);
  } catch (const Failure& failure) {
    if (failure.code == EAGAIN || !reportsAgain(id(), reports)) throw;
    // A new fault has spoilt the step, and gets a try of its own.
    throw Failure(EAGAIN, failure.operation, failure.what());
  }
  carryStats();
  // What came before the rules were back has passed none of them.
  if (running && filter_->recovering(RecoveryStep::kRunning))
    rxMissed_ += discardReceived(id(), config_);
  health_.endMending();
}

void Port::giveUp() {
  std::lock_guard control(controlMutex());
  lockEvenIfFaulty("recover").unlock();
  filter_->recovering(RecoveryStep::kLost);
  health_.giveUp();
}

}  // namespace dpdk
