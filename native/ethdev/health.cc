#include "ethdev/health.h"

#include <array>
#include <mutex>

#include "ethdev/health_reports.h"
#include "ethdev/port_gate.h"
#include "support/forever.h"

namespace dpdk {
namespace {

struct Record {
  bool open = false, gateShut = false;
  bool wantsReset = false, recovering = false, recovered = false, failed = false;
  bool mending = false, mendingReset = false, lost = false;
  uint64_t reports = 0;

  PortCondition condition() const {
    return lost                         ? PortCondition::kLost
           : failed                     ? PortCondition::kDriverFailed
           : recovering                 ? PortCondition::kDriverRecovering
           : wantsReset || mendingReset ? PortCondition::kNeedsReset
           : recovered || mending       ? PortCondition::kDriverRecovered
                                        : PortCondition::kWell;
  }
};

// DPDK's callbacks cannot be unregistered while they run, so they refer to no port object.
struct Records {
  std::mutex mutex;
  std::array<Record, RTE_MAX_ETHPORTS> byId;
  std::function<void()> wake;
};

// Unlike a PortPause this leaves a bond running, so that it can use its other members.
template <class Change>
void change(uint16_t port, Change body) {
  auto& records = forever<Records>();
  std::lock_guard lock(records.mutex);
  Record& record = records.byId[port];
  body(record);
  const bool shut = record.open && record.condition() != PortCondition::kWell;
  if (shut == std::exchange(record.gateShut, shut)) return;
  shut ? portGates[port].pauses++ : portGates[port].pauses--;
}

Record read(uint16_t port) {
  auto& records = forever<Records>();
  std::lock_guard lock(records.mutex);
  return records.byId[port];
}

int onEvent(uint16_t port, rte_eth_event_type event, void*, void*) {
  change(port, [event](Record& record) {
    record.reports++;
    if (event == RTE_ETH_EVENT_INTR_RESET) {
      record.wantsReset = true;
    } else {
      record.recovering = event == RTE_ETH_EVENT_ERR_RECOVERING;
      record.recovered = event == RTE_ETH_EVENT_RECOVERY_SUCCESS;
      record.failed |= event == RTE_ETH_EVENT_RECOVERY_FAILED;
    }
    if (const auto& wake = forever<Records>().wake) wake();
  });
  // The driver takes its queues apart once this returns.
  if (event == RTE_ETH_EVENT_ERR_RECOVERING) PortPause{port};
  return 0;
}

}  // namespace

void setHealthWaker(std::function<void()> wake) {
  auto& records = forever<Records>();
  std::lock_guard lock(records.mutex);
  records.wake = std::move(wake);
}

uint64_t healthReports(uint16_t port) { return read(port).reports; }

Health::Health(uint16_t port) : port_(port) {
  change(port_, [](Record& record) { record = {true, record.gateShut}; });
  for (auto event : {RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_ERR_RECOVERING,
                     RTE_ETH_EVENT_RECOVERY_SUCCESS, RTE_ETH_EVENT_RECOVERY_FAILED}) {
    rte_eth_dev_callback_register(port_, event, onEvent, nullptr);
  }
}

PortCondition Health::condition() const { return read(port_).condition(); }
bool Health::driverRecovering() const { return read(port_).recovering; }

void Health::beginMending() {
  change(port_, [](Record& record) {
    record.mending = true;
    record.mendingReset |= record.wantsReset;
    record.recovered = false;
  });
}

void Health::endMending() {
  change(port_, [](Record& record) { record.mending = record.mendingReset = false; });
}

void Health::wasReset() {
  change(port_, [](Record& record) { record.wantsReset = false; });
}

void Health::giveUp() {
  change(port_, [](Record& record) { record.lost = true; });
}

void Health::close() {
  change(port_, [](Record& record) { record.open = false; });
}

}  // namespace dpdk
