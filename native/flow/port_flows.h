#pragma once

#include "ethdev/port_filter.h"
#include "flow/driver.h"
#include "flow/engine/rule_set.h"
#include "flow/inboxes.h"

namespace dpdk::flow {

// One port's rules: those in its driver, and the software engine on its Rx and Tx path.
class PortFlows final : public PortFilter, public std::enable_shared_from_this<PortFlows> {
 public:
  explicit PortFlows(const Device& device)
      : id_(device.id), label_(device.label), driver_(device) {}

  // The data path, in port_path.cc.
  uint16_t receive(uint16_t queue, rte_mbuf** packets, uint16_t max,
                   bool thorough) noexcept override;
  uint16_t egress(rte_mbuf** packets, uint16_t count) noexcept override;
  uint16_t transmit(uint16_t queue, rte_mbuf** packets, uint16_t count) noexcept override;
  bool reclaim(uint16_t queue) noexcept override;

  void setClaimed(uint16_t queue, bool claimed) noexcept override;
  Doorbell& doorbell(uint16_t queue) noexcept override { return bells_.of(queue); }
  bool pollsUnclaimed() const noexcept override;
  void configured(const PortConfig& config) override;
  void started(TxLimits limits) noexcept override;
  void stopping() noexcept override;
  void stopped() noexcept override;
  void closing() noexcept override;
  bool recovering(RecoveryStep step) override;

  // These block, and may wait for a grace period.
  void validate(Image batch);
  std::vector<uint32_t> add(Image batch);
  template <class Change>
  auto change(Change body) {
    auto lock = lockOpen();
    struct Settle {
      PortFlows& flows;
      ~Settle() { flows.settle(); }
    } afterwards{*this};
    return body(rules_);
  }
  // The caller holds controlMutex().
  template <class Use>
  auto withDriver(Use body) {
    auto lock = lockOpen();
    return body(driver_);
  }

  const RuleSet& rules() const { return rules_; }
  const Counters& counters() const { return counters_; }

 private:
  class Lease;

  std::unique_lock<std::mutex> lockOpen();
  RuleContext context(bool forReal);
  bool needsInboxes(bool usesQueues, bool makesCopies) const {
    return usesQueues && (rxQueues_ > 1 || makesCopies);
  }
  void openInboxes();
  void settle() noexcept;
  void publishTx(int moreLeases);

  uint16_t gather(uint16_t queue, rte_mbuf** packets, uint16_t max, bool thorough);
  unsigned poll(uint16_t queue, rte_mbuf** packets, uint16_t max, QueueSink& sink,
                unsigned& polled);
  unsigned pump(Inboxes& inboxes, uint16_t queue, uint16_t burst, bool own);
  unsigned sendForOther(rte_mbuf** packets, unsigned count) noexcept;
  bool sendable(rte_mbuf*& packet) const;

  const uint16_t id_;
  const std::string label_;
  Counters counters_;
  RuleSet rules_;
  // These change only while the port is stopped. A new port has what a plain start gives it.
  uint16_t rxQueues_ = 1, txQueues_ = 0;
  uint32_t inboxSize_ = 0;
  uint64_t stripping_ = 0;  // the Rx offloads for VLAN tags
  TxLimits limits_;

  QueueBells bells_;
  std::atomic<Inboxes*> inboxes_{nullptr};
  // Whether users of one queue also poll those that no graph has. It is set only once every user
  // goes through the inboxes.
  std::atomic<bool> pollsOthers_{false};
  std::atomic<bool> claimed_[RTE_MAX_QUEUES_PER_PORT] = {};

  // Other ports' rules send on Tx queue 0, beside its owner.
  std::mutex firstTxQueue_;
  bool running_ = false;  // written under both that and mutex_

  std::mutex txFilterMutex_;
  unsigned leases_ = 0;
  bool hasEgress_ = false, txClosed_ = false;

  std::mutex mutex_;
  bool closed_ = false;
  std::shared_ptr<Inboxes> ownedInboxes_;
  Driver driver_;
};

}  // namespace dpdk::flow
