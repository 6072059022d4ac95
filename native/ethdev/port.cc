#include "ethdev/port.h"

#include <rte_bus_vdev.h>
#include <rte_dev.h>
#include <rte_malloc.h>

#include <algorithm>

#include "eal/log.h"
#include "eal/runtime.h"
#include "ethdev/device_namespace.h"
#include "ethdev/wire.h"
#include "support/forever.h"
#include "workarounds/af_packet_fragments.h"
#include "workarounds/net_ring_leftovers.h"

namespace dpdk {
namespace {

// An Ethernet header with two VLAN tags.
constexpr uint32_t kFrameOverhead = RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN;

struct PortDirectory {
  std::mutex mutex;
  std::weak_ptr<Port> byId[RTE_MAX_ETHPORTS];
};

std::vector<uint16_t> presentPorts() {
  std::vector<uint16_t> ids;
  uint16_t id;
  RTE_ETH_FOREACH_DEV(id) ids.push_back(id);
  return ids;
}

Device describe(uint16_t id, const std::vector<std::string>& loopedCaptures) {
  char name[RTE_ETH_NAME_MAX_LEN] = "";
  rte_eth_dev_get_name_by_port(id, name);
  Device device{id, text("port ", id, " (", name, ")"), {}, {}, loopedCaptures};
  LogScope().check(rte_eth_dev_info_get(id, &device.info), "rte_eth_dev_info_get",
                   text("cannot query ", device.label));
  device.quirks = quirksOf(device.info.driver_name);
  device.info.max_rx_queues = std::min(device.info.max_rx_queues, device.quirks.maxQueues);
  device.info.max_tx_queues = std::min(device.info.max_tx_queues, device.quirks.maxQueues);
  return device;
}

void publishEgress(uint16_t id, const rte_ether_addr& mac) {
  uint16_t mtu = RTE_ETHER_MTU;
  rte_eth_dev_get_mtu(id, &mtu);
  portEgress[id] = MacWord{mac, mtu}.bits();
}

// Later releases of 24.11 refuse to hotplug a device with 128 bytes of arguments, which a few paths
// exceed. A virtual one can go straight to its bus.
int addDevice(const std::string& name, const std::string& devargs) {
  if (isWireEnd(name, devargs)) return addWireEnd(name, devargs);
  const bool isLong = devargs.size() >= 128 && devargs.rfind(name + ",", 0) == 0;
  if (!isLong || name.find(':') != std::string::npos) return rte_dev_probe(devargs.c_str());
  const int result = rte_vdev_init(name.c_str(), devargs.c_str() + name.size() + 1);
  return result > 0 ? -ENOTSUP : result;
}

// Drivers do not say when it is memory that they lack.
bool heapIsFull() {
  void* trial = rte_malloc(nullptr, 256 << 10, 0);
  rte_free(trial);
  return !trial;
}

void drain(uint16_t id, uint16_t queue) {
  rte_mbuf* packets[64];
  while (uint16_t count = rte_eth_rx_burst(id, queue, packets, RTE_DIM(packets))) {
    rte_pktmbuf_free_bulk(packets, count);
  }
}

}  // namespace

std::vector<std::shared_ptr<Port>> Port::probe(const std::string& name, const std::string& devargs,
                                               const std::vector<std::string>& loopedCaptures) {
  requireRuntime();
  const char* operation = "rte_dev_probe";
  std::lock_guard control(controlMutex());
  InDeviceNamespace inside(name);
  workarounds::keepAfPacketFragments();
  std::vector<uint16_t> before = presentPorts();
  for (uint16_t id : before) {
    rte_eth_dev_info info;
    if (rte_eth_dev_info_get(id, &info) == 0 && name == rte_dev_name(info.device)) {
      throw Failure(EEXIST, operation, text("device ", name, " is port ", id, " already"),
                    "give each device its own name");
    }
  }
  if (before.size() == RTE_MAX_ETHPORTS) {
    throw Failure(ENOSPC, operation,
                  text("cannot add ", name, ": DPDK allows ", RTE_MAX_ETHPORTS, " ports"),
                  "close a port first");
  }

  const std::set<int> anchors = tapAnchors();
  LogScope log;
  // Most drivers return a bare -1, which would read as EPERM.
  if (int result = addDevice(name, devargs); result < 0) {
    const bool full = heapIsFull();
    workarounds::freeLeftoverRings(name);
    if (full) log.fail(ENOMEM, operation, text("cannot add device ", name), kMoreMemoryRemedy);
    log.fail(result == -1 || result == -EFAULT ? ENODEV : result, operation,
             text("cannot add device ", name),
             "check its name and arguments, and that its librte-net-* package is installed");
  }

  std::vector<std::shared_ptr<Port>> added;
  for (uint16_t id : presentPorts()) {
    if (std::count(before.begin(), before.end(), id)) continue;
    Device device = describe(id, loopedCaptures);
    for (int fd : device.quirks.tap ? tapAnchors() : std::set<int>()) {
      if (!anchors.count(fd)) device.tapAnchor = fd;
    }
    auto port = std::make_shared<Port>(std::move(device));
    auto& directory = forever<PortDirectory>();
    std::lock_guard guard(directory.mutex);
    directory.byId[id] = port;
    added.push_back(port);
  }
  if (added.empty()) {
    rte_eal_hotplug_remove("vdev", name.c_str());
    throw Failure(ENODEV, operation, text("device ", name, " has no Ethernet port"),
                  "name a network device, such as net_null0");
  }
  return added;
}

std::shared_ptr<Port> Port::byId(uint16_t id) {
  auto& directory = forever<PortDirectory>();
  std::lock_guard guard(directory.mutex);
  return id < RTE_MAX_ETHPORTS ? directory.byId[id].lock() : nullptr;
}

Port::Port(Device device)
    : Resource(device.label), device_(std::move(device)), filter_(PortFilter::create(device_)) {
  containDriver(device_.quirks);
  rte_ether_addr mac{};
  rte_eth_macaddr_get(id(), &mac);
  publishEgress(id(), mac);
}

void Port::setMac(rte_ether_addr mac) {
  auto guard = lock("setMac");
  LogScope log;
  int result = rte_eth_dev_default_mac_addr_set(id(), &mac);
  if (result != -ENOTSUP || !device_.quirks.ignoresMac) {
    log.check(result, "rte_eth_dev_default_mac_addr_set",
              text("cannot set the MAC address of ", label()));
  }
  publishEgress(id(), mac);
}

void Port::acceptAllMulticast() {
  if (device_.quirks.tap || device_.quirks.ignoresMac) return;
  std::lock_guard control(controlMutex());
  LogScope quiet;
  rte_eth_allmulticast_enable(id());
}

void Port::setState(State state) {
  std::lock_guard guard(mutex_);
  state_ = state;
}

void Port::configure(PortConfig& config, std::shared_ptr<Mempool> pool) {
  // net_pcap loads a looped file into the pool when the queue is set up, and can do so only once.
  bool looped = !device_.loopedCaptures.empty();
  if (captures_ == Captures::kBroken ||
      (captures_ == Captures::kLoaded && pool.get() != pools_.back().get())) {
    throw Failure(ENOTSUP, "rte_eth_rx_queue_setup",
                  text(label(), " cannot load its looped packets into a pool a second time"),
                  "keep the pool, or close the port and add the device again");
  }
  if (captures_ == Captures::kUnloaded) requireRoomForCaptures(device_, *pool);

  configureDevice(device_, config);
  if (captures_ == Captures::kUnloaded) {
    pools_.emplace_back(pool, label());
    if (looped) captures_ = Captures::kBroken;
    setUpRxQueues(device_, config, *pool);
    if (looped) captures_ = Captures::kLoaded;
    pools_.erase(pools_.begin(), pools_.end() - 1);
  }
  setUpTxQueues(device_, config);
  containDriver(device_.quirks);
}

PortConfig Port::start(PortConfig config, std::shared_ptr<Mempool> pool) {
  std::lock_guard control(controlMutex());
  std::optional<InDeviceNamespace> inside;
  {
    auto guard = lock("start");
    inside.emplace(rte_dev_name(device_.info.device));
    if (state_ == State::kRunning) throw Failure(EALREADY, "start", text(label(), " is running"));
    if (removed()) {
      throw Failure(ENODEV, "start", text("the device of ", label(), " has been removed"),
                    "close the port, and add the device again once it is back");
    }
    state_ = State::kChanging;
  }
  try {
    hasCounters_ = false;
    configure(config, std::move(pool));
    filter_->configured(config);
    repair_.emplace(device_, config.rxQueues, rxDiscarded_);
    LogScope().check(
        rte_eth_dev_start(id()), "rte_eth_dev_start", text("cannot start ", label()),
        device_.quirks.packetSocket ? "it sets its interface up, which needs CAP_NET_ADMIN" : "");
    if (config.rss) {
      // Not every driver takes the key from the configuration.
      if (!config.rss->key.empty()) writeRssHash(device_, *config.rss);
      writeReta(device_, config.rss->reta, config.rxQueues);
    }
    config.rxInterrupts = rxInterrupts_.emplace(device_, config).lack().empty();
  } catch (const std::exception&) {
    rte_eth_dev_stop(id());
    repair_.reset();
    if (config.mtu) rte_eth_dev_set_mtu(id(), egress().number);
    setState(State::kStopped);
    throw;
  }
  hasCounters_ = true;
  publishEgress(id(), egress().mac);
  config_ = config;
  owners_[kRx].assign(config.rxQueues, "");
  owners_[kTx].assign(config.txQueues, "");
  filter_->started(txLimits());
  setState(State::kRunning);
  return config;
}

void Port::halt() {
  filter_->stopping();
  if (device_.quirks.loopback) {
    for (uint16_t queue = 0; queue < device_.info.max_rx_queues; queue++) drain(id(), queue);
  }
  rte_eth_dev_stop(id());
  filter_->stopped();
  repair_.reset();
}

void Port::stop() {
  std::lock_guard control(controlMutex());
  {
    auto guard = lock("stop");
    if (state_ != State::kRunning) return;
    for (const auto& owners : owners_) {
      for (const std::string& owner : owners) {
        if (owner.empty()) continue;
        throw Failure(EBUSY, "stop", text(label(), " is in use by ", owner),
                      "stop the graph first");
      }
    }
    state_ = State::kChanging;
  }
  halt();
  setState(State::kStopped);
}

void Port::release() noexcept {
  std::lock_guard control(controlMutex());
  bool running;
  {
    std::lock_guard guard(mutex_);
    running = std::exchange(state_, State::kClosed) == State::kRunning;
  }
  if (running) halt();
  filter_->closing();
  const std::string name = rte_dev_name(device_.info.device);
  // After a failed load net_pcap would free its ring twice, so that device is abandoned.
  if (captures_ != Captures::kBroken) {
    rte_eth_dev_close(id());
    if (rte_eth_find_next_of(0, device_.info.device) >= RTE_MAX_ETHPORTS) {
      rte_dev_remove(device_.info.device);
    }
  }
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
  auto guard = lock(operation);
  if (state_ != State::kRunning) {
    throw Failure(ENETDOWN, operation, text(label(), " is not started"),
                  "await port.start() first");
  }
  return guard;
}

TxLimits Port::txLimits() const {
  bool chains = device_.quirks.takesChains || (config_.txOffloads & RTE_ETH_TX_OFFLOAD_MULTI_SEGS);
  return {egress().number + kFrameOverhead, chains};
}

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
}

bool QueueClaim::possible(const Port& port, Direction direction) {
  std::lock_guard guard(port.mutex_);
  const auto& owners = port.owners_[direction];
  return port.state_ == Port::State::kRunning && std::count(owners.begin(), owners.end(), "") > 0;
}

}  // namespace dpdk
