// The bonding driver stops, configures and starts its members itself, and calls their drivers from
// its bursts and from the interrupt thread. That would pass by all that a Port does for a driver.
// So the members run as ordinary Ports, and the bonding library's imports are patched: what would
// change a member does nothing, and its bursts and links come from the class below.
#pragma once

// clang-format off
#include <rte_ethdev.h>
#include <rte_eth_bond.h>
#include <rte_eth_bond_8023ad.h>
// clang-format on

#include <rte_version.h>

namespace dpdk::workarounds {

#if RTE_VERSION >= RTE_VERSION_NUM(23, 11, 0, 0)
using LacpInfo = struct rte_eth_bond_8023ad_member_info;
constexpr char kMemberWord[] = "member";
#else
using LacpInfo = struct rte_eth_bond_8023ad_slave_info;
constexpr char kMemberWord[] = "slave";
#endif

class MemberQueues {
 public:
  virtual ~MemberQueues() = default;
  virtual uint16_t receive(uint16_t queue, rte_mbuf** packets, uint16_t max) noexcept = 0;
  virtual uint16_t send(uint16_t queue, rte_mbuf** packets, uint16_t count) noexcept = 0;
};

// The calls of librte_net_bond, which is a plug-in that may be missing.
struct BondCalls {
  decltype(&rte_eth_bond_create) create;
  decltype(&rte_eth_bond_xmit_policy_set) setHash;
  decltype(&rte_eth_bond_mac_address_set) setMac;
  decltype(&rte_eth_bond_primary_get) primary;
  int (*lacpInfo)(uint16_t bond, uint16_t member, LacpInfo* info);
};

// Throws ENOTSUP when the library is missing or cannot be patched.
const BondCalls& bondCalls();

// These two need controlMutex(). `queues` must last until a grace period after the detachment.
// A member's link is down at first.
int attachMember(uint16_t bond, uint16_t member, MemberQueues& queues);
void detachMember(uint16_t bond, uint16_t member) noexcept;
// Tells a started bond of its member's link. No two calls about one bond may overlap.
void reportLink(uint16_t member, const rte_eth_link& link) noexcept;

}  // namespace dpdk::workarounds
