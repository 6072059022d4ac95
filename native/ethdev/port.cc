#include "ethdev/port.h"

#include <rte_dev.h>

#include <algorithm>

#include "eal/log.h"
#include "eal/runtime.h"
#include "ethdev/device_namespace.h"
#include "ethdev/driver_care.h"
#include "ethdev/tx_reclaim.h"
#include "ethdev/wire.h"
#include "packet/offloads.h"
#include "support/forever.h"
#include "workarounds/close_on_exec.h"

namespace dpdk {
namespace {

struct PortDirectory {
  std::mutex mutex;
  std::weak_ptr<Port> byId[RTE_MAX_ETHPORTS];
};

uint16_t driverMtu(uint16_t id) {
  uint16_t mtu = RTE_ETHER_MTU;
  rte_eth_dev_get_mtu(id, &mtu);
  return mtu;
}

void publishEgress(uint16_t id, const rte_ether_addr& mac, uint16_t mtu) {
  portEgress[id] = MacWord{mac, mtu}.bits();
}

void drain(uint16_t id, uint16_t queue) {
  rte_mbuf* packets[64];
  while (uint16_t count = rte_eth_rx_burst(id, queue, packets, RTE_DIM(packets))) {
    rte_pktmbuf_free_bulk(packets, count);
  }
}

}  // namespace

std::shared_ptr<Port> Port::adopt(Device device, std::unique_ptr<DriverCare> care) {
  auto port = std::make_shared<Port>(std::move(device), std::move(care));
  auto& directory = forever<PortDirectory>();
  std::lock_guard guard(directory.mutex);
  directory.byId[port->id()] = port;
  return port;
}

std::shared_ptr<Port> Port::byId(uint16_t id) {
  auto& directory = forever<PortDirectory>();
  std::lock_guard guard(directory.mutex);
  return id < RTE_MAX_ETHPORTS ? directory.byId[id].lock() : nullptr;
}

Port::Port(Device device, std::unique_ptr<DriverCare> care)
    : Resource(device.label),
      device_(std::move(device)),
      care_(std::move(care)),
      filter_(PortFilter::create(device_)) {
  offloadCounts[id()].reset();
  rte_ether_addr mac{};
  rte_eth_macaddr_get(id(), &mac);
  const bool isLimited = device_.defaultMtu < RTE_ETHER_MTU;
  publishEgress(id(), mac, isLimited ? device_.defaultMtu : driverMtu(id()));
}

Port::~Port() = default;

void Port::setMac(rte_ether_addr mac) {
  auto guard = lock("setMac");
  LogScope log;
  int result = rte_eth_dev_default_mac_addr_set(id(), &mac);
  if (result != -ENOTSUP || !device_.quirks.ignoresMac) {
    log.check(result, "rte_eth_dev_default_mac_addr_set",
              text("cannot set the MAC address of ", label()));
  }
  hasOwnMac_ = true;
  publishEgress(id(), mac, egress().number);
}

void Port::acceptAllMulticast() {
  if (device_.quirks.tap || device_.quirks.ignoresMac) return;
  std::lock_guard control(controlMutex());
  LogScope quiet;
  if (health_.well()) rte_eth_allmulticast_enable(id());
}

void Port::setState(State state) {
  std::lock_guard guard(mutex_);
  state_ = state;
}

void Port::configure(PortConfig& config, std::shared_ptr<Mempool> pool) {
  // net_pcap loads a looped file into the pool when the queue is set up, and can do so only once.
  bool looped = !device_.loopedCaptures.empty();
  if (rxQueues_ == RxQueues::kBroken ||
      (rxQueues_ == RxQueues::kKept && pool.get() != pools_.back().get())) {
    throw Failure(ENOTSUP, "rte_eth_rx_queue_setup",
                  text(label(), looped ? " cannot load its looped packets into a pool a second time"
                                       : " cannot move to another pool, or to larger mbufs"),
                  "keep the pool, or close the port and add the device again");
  }
  if (rxQueues_ == RxQueues::kOpen) requireRoomForCaptures(device_, *pool);

  care_->configuring(device_, config);
  configureDevice(device_, config);
  if (rxQueues_ == RxQueues::kOpen) {
    care_->settingUp(device_, config, *pool);
    pools_.emplace_back(pool, label());
    if (looped) rxQueues_ = RxQueues::kBroken;
    try {
      setUpRxQueues(device_, config, *pool);
    } catch (const Failure&) {
      care_->explain(device_);
      throw;
    }
    if (looped || device_.quirks.setsUpQueuesOnce) rxQueues_ = RxQueues::kKept;
    pools_.erase(pools_.begin(), pools_.end() - 1);
  }
  setUpTxQueues(device_, config);
  care_->starting(device_, config, this->pool());
}

void Port::startDriver(const PortConfig& config) {
  LogScope().check(
      rte_eth_dev_start(id()), "rte_eth_dev_start", text("cannot start ", label()),
      device_.quirks.packetSocket ? "it sets its interface up, which needs CAP_NET_ADMIN" : "");
  care_->started(device_);
  if (!config.rss) return;
  // Not every driver takes the key from the configuration.
  if (!config.rss->key.empty()) writeRssHash(device_, *config.rss);
  writeReta(device_, config.rss->reta, config.rxQueues);
}

PortConfig Port::start(PortConfig config, std::shared_ptr<Mempool> pool) {
  std::lock_guard control(controlMutex());
  std::optional<InDeviceNamespace> inside;
  if (state_ == State::kUnstopped && health_.well()) finishStop();
  {
    auto guard = lockEvenIfFaulty("start");
    inside.emplace(rte_dev_name(device_.info.device));
    if (state_ == State::kRunning) throw Failure(EALREADY, "start", text(label(), " is running"));
    if (removed()) {
      throw Failure(ENODEV, "start", text("the device of ", label(), " has been removed"),
                    "close the port, and add the device again once it is back");
    }
    requireWell("start");
    state_ = State::kChanging;
  }
  // The kernel interface behind a virtual port keeps an earlier MTU unless told.
  if (!config.mtu && egress().number != device_.defaultMtu) config.mtu = device_.defaultMtu;
  const std::optional<uint16_t> mtu = config.mtu;
  try {
    const workarounds::CloseOnExec descriptors;
    hasCounters_ = false;
    const uint64_t stripping =
        config.rxOffloads & (RTE_ETH_RX_OFFLOAD_VLAN_STRIP | RTE_ETH_RX_OFFLOAD_QINQ_STRIP);
    configure(config, std::move(pool));
    // A bond leaves that to its members, and its flow rules must know of it all the same.
    config.rxOffloads |= stripping;
    filter_->configured(config);
    rxUnfinished[id()] =
        device_.quirks.leavesUnfinished || (config.rxOffloads & RTE_ETH_RX_OFFLOAD_CHECKSUM);
    repair_.emplace(device_, config.rxQueues, rxDiscarded_);
    if (device_.quirks.needsWholeBursts) surplus_.emplace(id(), config.rxQueues, rxMissed_);
    startDriver(config);
    config.rxInterrupts = rxInterrupts_.emplace(device_, config).lack().empty();
  } catch (const std::exception&) {
    const bool stopped = stopDriver() == 0;
    if (stopped && config.mtu) setMtu(device_, egress().number);
    setState(stopped ? State::kStopped : State::kUnstopped);
    throw;
  }
  hasCounters_ = true;
  lookForTimestampField();
  publishEgress(id(), egress().mac, mtu && !config.mtu ? *mtu : driverMtu(id()));
  config_ = config;
  owners_[kRx].assign(config.rxQueues, "");
  owners_[kTx].assign(config.txQueues, "");
  txRingRoom_.emplace(mbufsInTxRings(device_, config));
  filter_->started(txLimits());
  setState(State::kRunning);
  return config;
}

int Port::stopDriver() {
  care_->stopping(device_);
  const int result = health_.driverRecovering() ? -EBUSY : rte_eth_dev_stop(id());
  care_->stopped(device_);
  surplus_.reset();
  repair_.reset();
  // A device that has gone cannot be asked again, and writes to no memory.
  return result < 0 && removed() && !health_.driverRecovering() ? 0 : result;
}

int Port::halt() {
  filter_->stopping();
  if (device_.quirks.loopback) {
    for (uint16_t queue = 0; queue < device_.info.max_rx_queues; queue++) drain(id(), queue);
  }
  const int result = stopDriver();
  txRingRoom_.reset();
  if (result == 0) filter_->stopped();
  return result;
}

void Port::stop() {
  std::lock_guard control(controlMutex());
  {
    auto guard = lockEvenIfFaulty("stop");
    if (health_.condition() != PortCondition::kLost) requireWell("stop");
    if (state_ == State::kStopped) return;
    for (const auto& owners : owners_) {
      for (const std::string& owner : owners) {
        if (owner.empty()) continue;
        throw Failure(EBUSY, "stop", text(label(), " is in use by ", owner),
                      "stop the graph first");
      }
    }
    state_ = State::kChanging;
  }
  finishStop();
}

void Port::release() noexcept {
  const auto parts = care_->parts();
  std::lock_guard control(controlMutex());
  bool running;
  {
    std::lock_guard guard(mutex_);
    running = std::exchange(state_, State::kClosed) != State::kStopped;
  }
  if (!health_.well()) filter_->recovering(RecoveryStep::kLost);
  const bool stopped = running ? halt() == 0 : !health_.driverRecovering();
  filter_->closing();
  const std::string name = rte_dev_name(device_.info.device);
  care_->closing(device_);
  // After a failed load net_pcap would free its ring twice, so that device is abandoned.
  if (rxQueues_ != RxQueues::kBroken) closeDevice(stopped);
  health_.close();
  care_.reset();
  // The next port may get this id.
  for (const auto& tap : portTaps[id()].items()) portTaps[id()].remove(tap);
  forgetWireEnd(name);
  forgetDeviceNamespace(name);
  pools_.clear();
  auto& directory = forever<PortDirectory>();
  std::lock_guard guard(directory.mutex);
  directory.byId[id()].reset();
}

std::unique_lock<std::mutex> Port::lock(const char* operation) const {
  auto guard = lockEvenIfFaulty(operation);
  requireWell(operation);
  return guard;
}

std::unique_lock<std::mutex> Port::lockEvenIfFaulty(const char* operation) const {
  std::unique_lock guard(mutex_);
  if (state_ == State::kClosed) {
    throw Failure(EBADF, operation, text(label(), " is closed"), "add the device again");
  }
  if (state_ == State::kChanging) {
    throw Failure(EBUSY, operation, text(label(), " is starting or stopping"),
                  "await start() or stop() first");
  }
  return guard;
}

std::unique_lock<std::mutex> Port::lockRunning(const char* operation) const {
  auto guard = lockEvenIfFaulty(operation);
  if (state_ != State::kRunning) {
    throw Failure(ENETDOWN, operation, text(label(), " is not started"),
                  "await port.start() first");
  }
  return guard;
}

TxLimits Port::txLimits() const { return txLimitsOf(device_, config_, egress().number); }

uint16_t Port::freeQueue(Direction direction, std::optional<uint16_t> wanted,
                         const char* operation) const {
  const auto& owners = owners_[direction];
  const char* side = direction == kRx ? "Rx" : "Tx";
  size_t queue = wanted ? *wanted : std::find(owners.begin(), owners.end(), "") - owners.begin();
  if (queue < owners.size() && owners[queue].empty()) return queue;

  uint16_t most = direction == kRx ? device_.info.max_rx_queues : device_.info.max_tx_queues;
  std::string more =
      owners.size() < most
          ? text("start the port with more ", direction == kRx ? "rx" : "tx", "Queues")
          : "use fewer lcores, or give the device more queues (net_pcap has one for each file)";
  if (owners.empty() || (wanted && queue >= owners.size())) {
    throw Failure(EINVAL, operation, text(label(), " has no ", side, " queue ", queue), more);
  }
  throw Failure(
      EBUSY, operation,
      wanted
          ? text(side, " queue ", queue, " of ", label(), " is in use by ", owners[queue])
          : text("every ", side, " queue of ", label(), " is in use, the last by ", owners.back()),
      text("a queue has one user at a time; ", more));
}

QueueClaim::QueueClaim(std::shared_ptr<Port> port, Direction direction,
                       std::optional<uint16_t> queue, const std::string& owner)
    : port_(std::move(port), owner), direction_(direction) {
  const char* operation = "graph.start";
  auto guard = port_->lockRunning(operation);
  queue_ = port_->freeQueue(direction, queue, operation);
  port_->owners_[direction][queue_] = owner;
  txLimits_ = port_->txLimits();
  if (direction == kRx) port_->filter_->setClaimed(queue_, true);
}

QueueClaim::~QueueClaim() {
  std::lock_guard guard(port_->mutex_);
  port_->owners_[direction_][queue_].clear();
  if (direction_ == kRx) port_->filter_->setClaimed(queue_, false);
  if (direction_ == kTx) reclaimSentLater(*port_.get());
}

bool QueueClaim::possible(const Port& port, Direction direction) {
  std::lock_guard guard(port.mutex_);
  const auto& owners = port.owners_[direction];
  return port.state_ == Port::State::kRunning && std::count(owners.begin(), owners.end(), "") > 0;
}

}  // namespace dpdk
