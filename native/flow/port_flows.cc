// When PortFlows stands in a port's way, and how it follows the port's state.
#include "flow/port_flows.h"

#include <malloc.h>

#include "eal/grace.h"
#include "ethdev/bond/membership.h"
#include "ethdev/port.h"

namespace dpdk {

std::shared_ptr<PortFilter> PortFilter::create(const Device& device) {
  return std::make_shared<flow::PortFlows>(device);
}

namespace flow {

// While it exists, the target's own senders share their first queue.
class PortFlows::Lease final : public Outlet {
 public:
  explicit Lease(std::shared_ptr<PortFlows> target) : target_(std::move(target)) {
    target_->publishTx(1);
  }
  ~Lease() override { target_->publishTx(-1); }
  unsigned send(rte_mbuf** packets, unsigned count) noexcept override {
    return target_->sendForOther(packets, count);
  }
  bool closed() const override {
    std::lock_guard lock(target_->txFilterMutex_);
    return target_->txClosed_;
  }

 private:
  const std::shared_ptr<PortFlows> target_;
};

std::unique_lock<std::mutex> PortFlows::lockOpen() {
  std::unique_lock lock(mutex_);
  if (closed_) throw Failure(EBADF, "flows", text(label_, " is closed"), "add the device again");
  return lock;
}

void PortFlows::publishTx(int moreLeases) {
  std::lock_guard lock(txFilterMutex_);
  leases_ += moreLeases;
  // Once the port is closed, its id may be another's.
  if (!txClosed_) txFilters[id_] = leases_ > 0 || hasEgress_ ? this : nullptr;
}

RuleContext PortFlows::context(bool forReal) {
  auto leases = std::make_shared<std::map<uint32_t, std::shared_ptr<Outlet>>>();
  return {rxQueues_, [leases, forReal](uint32_t id) -> std::shared_ptr<Outlet> {
            std::shared_ptr<Outlet>& lease = (*leases)[id];
            if (lease) return lease;
            std::shared_ptr<Port> port = id < RTE_MAX_ETHPORTS ? Port::byId(id) : nullptr;
            if (!port) return nullptr;
            lease = std::make_shared<Lease>(std::static_pointer_cast<PortFlows>(port->filter()));
            // After the lease, which a port that is joining a bond would see.
            if (isBondMember[id]) {
              throw FlowFailure(EBUSY, RTE_FLOW_ERROR_TYPE_ACTION_CONF, FlowFailure::kNowhere,
                                text(port->label(), " is a member of a bond"),
                                "use the bond, or remove the port from it");
            }
            if (forReal) awaitGrace();
            return lease;
          }};
}

void PortFlows::validate(Image batch) {
  auto lock = lockOpen();
  rules_.stage(batch, context(false));
}

std::vector<uint32_t> PortFlows::add(Image batch) {
  return change([&](RuleSet& rules) {
    RuleSet::Staged staged = rules.stage(batch, context(true));
    if (needsInboxes(staged.usesQueues, staged.makesCopies) && running_ && !pollsOthers_) {
      openInboxes();
      awaitGrace();
      pollsOthers_ = true;
      bells_.wakeAll();
    }
    std::vector<uint32_t> ids = rules.commit(std::move(staged));
    // The lists of a long batch leave holes between its rules.
    if (ids.size() >= 65536) malloc_trim(0);
    return ids;
  });
}

void PortFlows::openInboxes() {
  if (!ownedInboxes_)
    ownedInboxes_ = std::make_shared<Inboxes>(rxQueues_, inboxSize_, counters_, bells_);
  inboxes_ = ownedInboxes_.get();
  rxFilters[id_] = this;
}

// Steps out of the way of packets where there is nothing left to do, and into it where there is.
void PortFlows::settle() noexcept {
  if (pollsOthers_ && !needsInboxes(rules_.usesQueues(), rules_.makesCopies())) {
    pollsOthers_ = false;
    awaitGrace();
  }
  const bool hasIngress = rules_.count(false) > 0 || rules_.isolated();
  // A user that is in the middle of a burst takes its own packets out again before it returns,
  // unless it asked for fewer than it polled.
  if (!hasIngress && ownedInboxes_ && ownedInboxes_->empty()) {
    rxFilters[id_] = nullptr;
    awaitGrace();
    if (ownedInboxes_->empty()) {
      inboxes_ = nullptr;
      ownedInboxes_.reset();
    }
  }
  rxFilters[id_] = hasIngress || ownedInboxes_ ? this : nullptr;
  {
    std::lock_guard lock(txFilterMutex_);
    hasEgress_ = rules_.count(true) > 0;
  }
  publishTx(0);
}

void PortFlows::setClaimed(uint16_t queue, bool claimed) noexcept {
  claimed_[queue] = claimed;
  if (!claimed && pollsOthers_) bells_.wakeAll();
}

bool PortFlows::pollsUnclaimed() const noexcept {
  return pollsOthers_ && std::count(claimed_, claimed_ + rxQueues_, false) > 0;
}

void PortFlows::configured(const PortConfig& config) {
  std::lock_guard lock(mutex_);
  driver_.configured(config.rxQueues);
  pollsOthers_ = false;
  inboxes_ = nullptr;
  ownedInboxes_.reset();
  rxQueues_ = config.rxQueues;
  txQueues_ = config.txQueues;
  stripping_ = config.rxOffloads & (RTE_ETH_RX_OFFLOAD_VLAN_STRIP | RTE_ETH_RX_OFFLOAD_QINQ_STRIP);
  inboxSize_ = std::max<uint32_t>(config.rxDescriptors, 1024);
  if (!needsInboxes(rules_.usesQueues(), rules_.makesCopies())) return;
  openInboxes();
  pollsOthers_ = true;
}

void PortFlows::started(TxLimits limits) noexcept {
  std::scoped_lock lock(mutex_, firstTxQueue_);
  limits_ = limits;
  running_ = true;
}

void PortFlows::stopping() noexcept {
  std::lock_guard lock(mutex_);
  {
    std::lock_guard sending(firstTxQueue_);
    running_ = false;
  }
  pollsOthers_ = false;
  inboxes_ = nullptr;
  ownedInboxes_.reset();
  settle();
  driver_.stopping();
}

void PortFlows::stopped() noexcept {
  std::lock_guard lock(mutex_);
  driver_.stopped();
}

bool PortFlows::recovering(RecoveryStep step) {
  std::lock_guard lock(mutex_);
  driver_.recovering(step);
  return driver_.hasRules();
}

void PortFlows::closing() noexcept {
  std::lock_guard lock(mutex_);
  closed_ = true;
  driver_.flush();
  rules_.setIsolated(false);
  rules_.clear();
  inboxes_ = nullptr;
  ownedInboxes_.reset();
  rxFilters[id_] = nullptr;
  std::lock_guard publishing(txFilterMutex_);
  txClosed_ = true;
  txFilters[id_] = nullptr;
}

}  // namespace flow
}  // namespace dpdk
