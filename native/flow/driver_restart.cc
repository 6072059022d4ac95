// How the rules in a driver outlast a restart of their port, or a fault in its device.
#include "flow/driver.h"

namespace dpdk::flow {

// A rule that is made again counts from zero. Returns false if the driver did not answer.
bool Driver::saveCount(Flow& flow) noexcept {
  if (!flow.handle || !flow.counts) return true;
  try {
    flow.last = flow.before = query(flow.id, true);
    return true;
  } catch (const Failure&) {
    flow.before = flow.last;
    return false;
  }
}

void Driver::release(Flow& flow) noexcept {
  try {
    uninstall(flow);
  } catch (const Failure&) {
    flow.handle = nullptr;
    hasStrays_ = true;
  }
}

void Driver::configured(uint16_t rxQueues) {
  // A rule that was kept may send to a queue that is gone. Making it again will tell.
  if (rxQueues < std::exchange(rxQueues_, rxQueues)) {
    for (auto& [id, flow] : flows_) release(flow);
  }
  configureQueue();
}

// Without the capability DPDK leaves it to the application to flush before a stop.
void Driver::stopping() noexcept {
  if (deviceLost_) return;
  const bool keeps = info_.dev_capa & RTE_ETH_DEV_CAPA_FLOW_RULE_KEEP;
  for (auto& [id, flow] : flows_) {
    saveCount(flow);
    if (!keeps || flow.table) release(flow);
  }
  if (std::exchange(hasStrays_, false) || (!keeps && !flows_.empty())) {
    rte_flow_error error{};
    rte_flow_flush(port_, &error);
    for (auto& [id, flow] : flows_) flow.handle = nullptr;
  }
  for (auto& [id, table] : tables_) uninstall(table);
  queueReady_ = false;
}

// DPDK's test for whether a rule was kept: one like it can be created while the port is stopped.
void Driver::stopped() noexcept {
  for (auto& [id, flow] : flows_) {
    if (!flow.handle) continue;
    Structs rule(firstRule(imageOf(flow.packed)));
    rte_flow_error error{};
    if (rte_flow* probe =
            rte_flow_create(port_, &rule.attr, rule.items.data(), rule.actions.data(), &error)) {
      rte_flow_destroy(port_, probe, &error);
    } else if (error.type == RTE_FLOW_ERROR_TYPE_STATE) {
      flow.handle = nullptr;
    }
  }
}

Driver::Lost Driver::restore() {
  Lost lost = std::exchange(lostInRecovery_, {});
  for (auto entry = flows_.begin(); entry != flows_.end();) {
    try {
      if (!entry->second.handle) install(entry->second);
      ++entry;
    } catch (const FlowFailure& failure) {
      lost.emplace_back(entry->first, failure);
      entry = flows_.erase(entry);
    }
  }
  return lost;
}

void Driver::forgetHandles() noexcept {
  for (auto& [id, flow] : flows_) {
    if (std::exchange(flow.handle, nullptr)) flow.before = flow.last;
  }
  for (auto& [id, table] : tables_) table = {std::move(table.spec)};
}

void Driver::recovering(RecoveryStep step) {
  rte_flow_error error{};
  switch (step) {
    case RecoveryStep::kResetting:
      // A device that is down may take seconds to fail each call.
      for (auto& [id, flow] : flows_) {
        if (!saveCount(flow)) break;
      }
      if (std::any_of(flows_.begin(), flows_.end(), [](auto& each) { return each.second.handle; }))
        rte_flow_flush(port_, &error);
      queueReady_ = false;
      return forgetHandles();
    case RecoveryStep::kWasReset:
      return isolated_ ? isolate(true) : void();
    case RecoveryStep::kConfigured:
      return configureQueue();
    case RecoveryStep::kRunning:
      // Nothing tells which rules the driver has kept, so all are made anew.
      if (!flows_.empty()) rte_flow_flush(port_, &error);
      forgetHandles();
      lostInRecovery_ = restore();
      return;
    case RecoveryStep::kLost:
      deviceLost_ = true;
      queueReady_ = false;
      return forgetHandles();
  }
}

}  // namespace dpdk::flow
