#include "ethdev/bond/bond.h"

#include <rte_malloc.h>

#include <algorithm>

#include "eal/chores.h"
#include "eal/grace.h"
#include "eal/log.h"
#include "eal/runtime.h"
#include "ethdev/bond/membership.h"
#include "ethdev/port_readings.h"

namespace dpdk {
namespace {

// Between two looks at the members' links. LACP wants its bursts every 100 ms.
constexpr std::chrono::milliseconds kTurn{20};
constexpr unsigned kTurnsPerAging = 25;

bool isUp(const rte_eth_link& link) { return link.link_status == RTE_ETH_LINK_UP; }

LacpSide describe(const port_params& side, uint8_t state) {
  const rte_ether_addr system = side.system;
  return {{std::begin(system.addr_bytes), std::end(system.addr_bytes)},
          rte_be_to_cpu_16(side.system_priority),
          rte_be_to_cpu_16(side.key),
          rte_be_to_cpu_16(side.port_number),
          rte_be_to_cpu_16(side.port_priority),
          state};
}

}  // namespace

void Bond::requireFree(const Port& port) {
  if (port.dependants() > 0) {
    throw Failure(EBUSY, "bond", text(port.label(), " is in use"),
                  "take it out of every graph, route table and interface proxy first");
  }
  if (rxFilters[port.id()] || txFilters[port.id()]) {
    throw Failure(EBUSY, "bond", text("flow rules act on ", port.label()),
                  "destroy them, and give the bond its own");
  }
}

void Bond::add(const std::shared_ptr<Port>& port) {
  std::lock_guard control(controlMutex());
  // Before the check, so that no rule can come to send there after it.
  isBondMember[port->id()] = true;
  try {
    requireFree(*port);
    admit(port);
  } catch (const std::exception&) {
    isBondMember[port->id()] = false;
    throw;
  }
}

void Bond::admit(const std::shared_ptr<Port>& port) {
  Use<Port> use(port, label_);
  std::unique_lock lock(mutex_);
  Place& place = places_.emplace_back(Place{std::move(use), nullptr});
  if (!started_) return;
  try {
    attach(place);
    prepareLacp(*place.running);
    followLink(*place.running);
  } catch (const std::exception&) {
    detach(place);
    const Place failed = std::move(place);
    places_.pop_back();
    lock.unlock();
    awaitGrace();
    throw;
  }
}

void Bond::remove(const Port& port) {
  std::unique_lock lock(mutex_);
  const auto place = std::find_if(places_.begin(), places_.end(),
                                  [&](const Place& each) { return each.port.get() == &port; });
  if (place == places_.end()) throw Failure(EINVAL, "addon", "no such member");
  isBondMember[port.id()] = false;
  std::list<Place> leaving;
  leaving.splice(leaving.end(), places_, place);
  if (!place->running) return;

  // Bursts under way may still use it, and nothing that they send is lost.
  report(*place->running, {});
  lock.unlock();
  awaitGrace();
  {
    std::lock_guard control(controlMutex());
    lock.lock();
    detach(*place);
    // In this mode each queue remembers whose turn is next, and an empty burst moves that on.
    for (uint16_t queue = 0; mode_ == BONDING_MODE_BALANCE && queue < callbacks_.size(); queue++)
      rte_eth_rx_burst(id_, queue, nullptr, 0);
    lock.unlock();
  }
  awaitGrace();
  {
    const BackgroundReader reader;
    place->running->dropReceived();
  }
  lock.lock();
  collectFaults(*place->running);
}

void Bond::attach(Place& place) {
  const uint16_t id = place.port->id();
  if (const uint16_t most = mostSegments(place.port->device()); most && most < maxMbufs_) {
    throw Failure(EINVAL, "bond",
                  text(place.port->label(), " takes frames of at most ", most, " mbufs, and ",
                       label_, " sends up to ", maxMbufs_),
                  "make a new bond that has this port from the beginning");
  }
  auto member = std::make_unique<BondMember>(place.port.pointer(), label_, isLacp(), counts_);
  LogScope().check(workarounds::attachMember(id_, id, *member), "rte_eth_bond_member_add",
                   text("cannot add ", place.port->label(), " to ", label_));
  place.running = std::move(member);
}

void Bond::detach(Place& place) noexcept {
  if (!place.running) return;
  LogScope quiet;
  workarounds::detachMember(id_, place.port->id());
}

// The driver makes a pool for each port id when its link is first up, and aborts if it cannot.
void Bond::prepareLacp(BondMember& member) {
  static bool hasPool[RTE_MAX_ETHPORTS];
  const uint16_t id = member.port().id();
  if (!isLacp() || hasPool[id]) return;
  const size_t bytes = (2 << 20) + size_t{txDescriptors_} * 1024;
  const std::string purpose = text("LACP on ", member.port().label());
  std::lock_guard heap(heapMutex());
  requireMemory(bytes, "bond", purpose);
  void* trial = rte_malloc_socket(nullptr, bytes, 0, rte_eth_dev_socket_id(id));
  if (!trial)
    throw Failure(ENOMEM, "bond", text("there is no memory for ", purpose), kMoreMemoryRemedy);
  rte_free(trial);

  rte_eth_link link{};
  link.link_status = RTE_ETH_LINK_UP;
  LogScope quiet;
  workarounds::reportLink(id, link);
  workarounds::reportLink(id, {});
  hasPool[id] = true;
}

void Bond::followLink(BondMember& member) {
  rte_eth_link link{};
  try {
    link = readLink(member.port());
  } catch (const Failure&) {
    // One whose link cannot be read carries no traffic.
  }
  const rte_eth_link& last = member.link;
  if (isUp(link) != isUp(last) || link.link_speed != last.link_speed ||
      link.link_duplex != last.link_duplex)
    report(member, link);
}

void Bond::report(BondMember& member, const rte_eth_link& link) {
  member.link = link;
  const bool anyUp = std::any_of(places_.begin(), places_.end(),
                                 [](const Place& place) { return isUp(place.running->link); });
  if (!anyUp && !linkless_) linkless_.emplace(id_);
  workarounds::reportLink(member.port().id(), link);
  if (anyUp) linkless_.reset();
}

void Bond::configuring(const Device& device, PortConfig& config) {
  std::lock_guard lock(mutex_);
  maxMbufs_ = txLimitsOf(device, config, RTE_ETHER_MTU).maxMbufs;
  counts_.queues[kRx] = std::vector<BondQueueCounts>(config.rxQueues);
  counts_.queues[kTx] = std::vector<BondQueueCounts>(config.txQueues);
  mac_ = MacWord::from(portEgress[id_]).mac;
  workarounds::bondCalls().setMac(id_, &mac_);
  for (Place& place : places_) attach(place);
  // The rings are the members', whose drivers may have rounded their sizes.
  for (auto size : {&PortConfig::rxDescriptors, &PortConfig::txDescriptors}) {
    uint16_t least = 0;
    for (const Place& place : places_) least = stricter(least, place.port->config().*size);
    if (least) config.*size = least;
  }
  txDescriptors_ = config.txQueues * config.txDescriptors;
}

void Bond::started() {
  std::lock_guard lock(mutex_);
  while (callbacks_.size() < counts_.queues[kRx].size()) {
    const auto* callback = rte_eth_add_rx_callback(id_, callbacks_.size(), finishBurst, this);
    if (!callback) {
      throw Failure(ENOMEM, "rte_eth_add_rx_callback", text("cannot start ", label_),
                    kMoreMemoryRemedy);
    }
    callbacks_.push_back(callback);
  }
  linkless_.emplace(id_);
  for (Place& place : places_) prepareLacp(*place.running);
  for (Place& place : places_) followLink(*place.running);
  postTurn();
  started_ = true;
}

void Bond::stopping() noexcept {
  std::lock_guard lock(mutex_);
  started_ = false;
}

void Bond::stopped() noexcept {
  std::lock_guard lock(mutex_);
  for (uint16_t queue = 0; queue < callbacks_.size(); queue++) {
    rte_eth_remove_rx_callback(id_, queue, callbacks_[queue]);
    rte_free(const_cast<rte_eth_rxtx_callback*>(callbacks_[queue]));
  }
  callbacks_.clear();
  linkless_.reset();
  for (Place& place : places_) {
    detach(place);
    if (place.running) collectFaults(*place.running);
    place.running.reset();
  }
  addCounts(kept_);
  counts_.missed = 0;
  for (auto& side : counts_.queues) side.clear();
}

void Bond::closing() noexcept {
  std::lock_guard lock(mutex_);
  for (const Place& place : places_) isBondMember[place.port->id()] = false;
  places_.clear();
}

std::shared_ptr<void> Bond::keepMembers() {
  std::lock_guard lock(mutex_);
  auto uses = std::make_shared<std::vector<Use<Port>>>();
  for (const Place& place : places_) uses->push_back(place.port);
  return uses;
}

uint16_t Bond::finishBurst(uint16_t port, uint16_t queue, rte_mbuf** packets, uint16_t count,
                           uint16_t, void* self) {
  BondCounts& counts = static_cast<Bond*>(self)->counts_;
  const unsigned given = std::exchange(BondMember::handedOver, 0);
  // LACP drops what is for another address, and what a member gets before it has been agreed on.
  if (unlikely(given > count)) counts.missed += given - count;
  if (count == 0 || BondMember::onlyForLacp) return count;
  uint64_t bytes = 0;
  for (uint16_t i = 0; i < count; i++) {
    packets[i]->port = port;
    bytes += packets[i]->pkt_len;
  }
  counts.queues[kRx][queue].add(count, bytes);
  return count;
}

void Bond::postTurn() {
  if (turnPosted_) return;
  postChore(kTurn, [self = shared_from_this()] { self->turn(); });
  turnPosted_ = true;
}

void Bond::turn() {
  // Its holder may be waiting for this thread, to grow a pool.
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return postChore(kTurn, [self = shared_from_this()] { self->turn(); });
  turnPosted_ = false;
  if (!started_) return;
  postTurn();

  rte_ether_addr mac = MacWord::from(portEgress[id_]).mac;
  if (!rte_is_same_ether_addr(&mac, &mac_)) workarounds::bondCalls().setMac(id_, &(mac_ = mac));
  // Gains first, so that a bond does not pass through having no link.
  for (const bool wasUp : {false, true}) {
    for (Place& place : places_) {
      if (isUp(place.running->link) == wasUp) followLink(*place.running);
    }
  }
  const BackgroundReader reader;
  if (isLacp()) runLacp();
  const bool ages = ++turns_ % kTurnsPerAging == 0;
  for (Place& place : places_) {
    place.running->reclaimIdle();
    if (ages && !(isLacp() ? isUp(place.running->link) : stateOf(place).active))
      place.running->ageReceived();
  }
}

// The driver's bursts in this mode keep no state that two threads could spoil.
void Bond::runLacp() {
  BondMember::onlyForLacp = true;
  for (uint16_t queue = 0; queue < counts_.queues[kRx].size(); queue++) {
    rte_mbuf* packets[32];
    const uint16_t strays = rte_eth_rx_burst(id_, queue, packets, RTE_DIM(packets));
    counts_.missed += strays;
    rte_pktmbuf_free_bulk(packets, strays);
  }
  rte_eth_tx_burst(id_, 0, nullptr, 0);
  BondMember::onlyForLacp = false;
}

MemberState Bond::stateOf(const Place& place) const {
  const uint16_t id = place.port->id();
  MemberState state{id, started_ && isUp(place.running->link), false, {}, {}};
  if (!state.up) return state;
  const auto& calls = workarounds::bondCalls();
  state.active = mode_ == BONDING_MODE_BALANCE ||
                 (mode_ == BONDING_MODE_ACTIVE_BACKUP && calls.primary(id_) == id);
  if (workarounds::LacpInfo info{}; isLacp() && calls.lacpInfo(id_, id, &info) == 0) {
    state.active = info.actor_state & STATE_DISTRIBUTING;
    state.actor = describe(info.actor, info.actor_state);
    state.partner = describe(info.partner, info.partner_state);
  }
  return state;
}

std::vector<MemberState> Bond::states() {
  std::lock_guard lock(mutex_);
  std::vector<MemberState> all;
  for (const Place& place : places_) all.push_back(stateOf(place));
  return all;
}

bool Bond::carriesTraffic() {
  const auto all = states();
  return std::any_of(all.begin(), all.end(), [](auto& member) { return member.active; });
}

void Bond::collectFaults(BondMember& member) noexcept {
  try {
    member.addFaults(kept_);
  } catch (const Failure&) {
    // They are collected at a later call.
  }
}

void Bond::addCounts(rte_eth_stats& stats) const {
  for (const BondQueueCounts& queue : counts_.queues[kRx]) {
    stats.ipackets += queue.packets;
    stats.ibytes += queue.bytes;
  }
  for (const BondQueueCounts& queue : counts_.queues[kTx]) {
    stats.opackets += queue.packets;
    stats.obytes += queue.bytes;
  }
  stats.imissed += counts_.missed;
}

void Bond::amendStats(rte_eth_stats& stats) {
  std::lock_guard lock(mutex_);
  for (Place& place : places_) {
    if (place.running) collectFaults(*place.running);
  }
  using S = rte_eth_stats;
  for (auto counter : {&S::ipackets, &S::ibytes, &S::ierrors, &S::imissed, &S::rx_nombuf,
                       &S::opackets, &S::obytes, &S::oerrors}) {
    stats.*counter += kept_.*counter;
  }
  addCounts(stats);
}

void Bond::resetStats() {
  std::lock_guard lock(mutex_);
  for (Place& place : places_) {
    if (place.running) collectFaults(*place.running);
  }
  kept_ = {};
  counts_.missed = 0;
  for (auto& side : counts_.queues) {
    for (BondQueueCounts& queue : side) queue.packets = queue.bytes = 0;
  }
}

}  // namespace dpdk
