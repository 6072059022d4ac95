// What surrounds DPDK's bonding driver: its members, their links, its counters and LACP's bursts.
#pragma once

#include <algorithm>
#include <list>

#include "ethdev/bond/member.h"
#include "ethdev/driver_care.h"

namespace dpdk {

struct LacpSide {
  std::vector<uint8_t> system;
  uint16_t systemPriority, key, port, portPriority;
  uint8_t state;
  CROSSES(system, systemPriority, key, port, portPriority, state)
};

struct MemberState {
  uint16_t id;
  bool up, active;
  std::optional<LacpSide> actor, partner;
  CROSSES(id, up, active, actor, partner)
};

// Of two limits, where zero states none.
inline uint16_t stricter(uint16_t one, uint16_t other) {
  return one && other ? std::min(one, other) : one | other;
}

// The most mbufs that its driver takes in a frame.
inline uint16_t mostSegments(const Device& device) {
  const rte_eth_desc_lim& own = device.info.tx_desc_lim;
  return stricter(stricter(own.nb_seg_max, own.nb_mtu_seg_max), device.quirks.maxSegments);
}

// Members are started before their bond and stopped after it. The driver has them only in between.
class Bond : public std::enable_shared_from_this<Bond> {
 public:
  // Throws unless the port is free to join one.
  static void requireFree(const Port& port);

  Bond(const Device& device, uint8_t mode) : id_(device.id), label_(device.label), mode_(mode) {}

  // These two block. A started bond takes only a port that runs with the bond's queues.
  void add(const std::shared_ptr<Port>& port);
  void remove(const Port& port);
  std::vector<MemberState> states();

  // The steps of DriverCare.
  void configuring(const Device& device, PortConfig& config);
  void started();
  void stopping() noexcept;
  void stopped() noexcept;
  void closing() noexcept;
  std::shared_ptr<void> keepMembers();
  void amendStats(rte_eth_stats& stats);
  void resetStats();
  bool carriesTraffic();

 private:
  struct Place {
    Use<Port> port;
    std::unique_ptr<BondMember> running;
  };

  bool isLacp() const { return mode_ == BONDING_MODE_8023AD; }
  void admit(const std::shared_ptr<Port>& port);
  void attach(Place& place);
  void detach(Place& place) noexcept;
  void prepareLacp(BondMember& member);
  void followLink(BondMember& member);
  void report(BondMember& member, const rte_eth_link& link);
  MemberState stateOf(const Place& place) const;
  void collectFaults(BondMember& member) noexcept;
  void addCounts(rte_eth_stats& stats) const;
  void postTurn();
  void turn();
  void runLacp();
  static uint16_t finishBurst(uint16_t port, uint16_t queue, rte_mbuf** packets, uint16_t count,
                              uint16_t, void* self);

  const uint16_t id_;
  const std::string label_;
  const uint8_t mode_;

  std::mutex mutex_;
  std::list<Place> places_;
  // While no link is up. The driver would then read a port that may have gone to another bond.
  std::optional<PortPause> linkless_;
  bool started_ = false, turnPosted_ = false;
  unsigned turns_ = 0;
  rte_ether_addr mac_{};
  uint32_t txDescriptors_ = 0;  // of all queues
  uint16_t maxMbufs_ = 1;       // in a frame that it sends
  BondCounts counts_;
  // From earlier starts, and the members' faults.
  rte_eth_stats kept_{};
  std::vector<const rte_eth_rxtx_callback*> callbacks_;  // by queue
};

}  // namespace dpdk
