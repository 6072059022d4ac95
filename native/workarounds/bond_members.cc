#include "workarounds/bond_members.h"

#include <rte_alarm.h>
#include <rte_flow.h>

#include <atomic>
#include <chrono>
#include <cstring>
#include <map>
#include <mutex>
#include <optional>

#include "support/failure.h"
#include "support/forever.h"
#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

constexpr char kLibrary[] = "librte_net_bond.so";
// As the period of the driver's own look at its members' links. No alarm is set for it.
constexpr uint32_t kNeverMillis = UINT32_MAX / 1000;

struct Member {
  std::atomic<MemberQueues*> queues;
  std::atomic<uint64_t> link;
  rte_eth_conf conf;
  rte_eth_dev_cb_fn onLink;
  void* onLinkArgument;
  // What the driver takes for a queue is the address of one of these.
  void* handles[RTE_MAX_QUEUES_PER_PORT];
};

struct Alarms {
  std::mutex mutex;
  std::map<void*, std::chrono::steady_clock::time_point> due;  // by bond
};

Member members[RTE_MAX_ETHPORTS];
struct rte_eth_fp_ops bursts[RTE_MAX_ETHPORTS];
void* noCallbacks[RTE_MAX_QUEUES_PER_PORT];

struct Calls : BondCalls {
  int (*add)(uint16_t bond, uint16_t member);
  int (*remove)(uint16_t bond, uint16_t member);
  decltype(&rte_eth_bond_link_monitoring_set) setLinkPeriod;
};

// The driver may still name a port that has left it.
template <auto call>
uint16_t burst(void* handle, rte_mbuf** packets, uint16_t count) {
  Member& member =
      members[(static_cast<char*>(handle) - reinterpret_cast<char*>(members)) / sizeof(Member)];
  MemberQueues* queues = member.queues.load(std::memory_order_acquire);
  return queues ? (queues->*call)(static_cast<void**>(handle) - member.handles, packets, count) : 0;
}

void divertBursts(uint16_t port) {
  Member& member = members[port];
  if (bursts[port].rx_pkt_burst) return;
  for (void*& handle : member.handles) handle = &handle;
  bursts[port].rxq = bursts[port].txq = {member.handles, noCallbacks};
  bursts[port].tx_pkt_burst = burst<&MemberQueues::send>;
  bursts[port].rx_pkt_burst = burst<&MemberQueues::receive>;
}

int succeed() { return 0; }
int isOn() { return 1; }

// The driver has just written its wishes into the member's own copy of its configuration.
int restoreConf(uint16_t port, uint16_t, uint16_t, rte_eth_conf* conf) {
  *conf = members[port].conf;
  return 0;
}

// Whether a member suits the bond has been settled when the member started.
int describeAsAble(uint16_t, rte_eth_dev_info* info) {
  *info = {};
  info->max_rx_queues = info->max_tx_queues = RTE_MAX_QUEUES_PER_PORT;
  info->max_rx_pktlen = UINT16_MAX + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
  info->rx_desc_lim.nb_max = info->tx_desc_lim.nb_max = UINT16_MAX;
  info->rx_desc_lim.nb_align = info->tx_desc_lim.nb_align = 1;
  info->tx_offload_capa = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
  return 0;
}

int reportedLink(uint16_t port, rte_eth_link* link) {
  const uint64_t bits = members[port].link;
  static_assert(sizeof *link == sizeof bits);
  std::memcpy(link, &bits, sizeof bits);
  return 0;
}

int noStats(uint16_t, rte_eth_stats* stats) {
  *stats = {};
  return 0;
}

int keepCallback(uint16_t port, rte_eth_event_type, rte_eth_dev_cb_fn callback, void* argument) {
  members[port].onLink = callback;
  members[port].onLinkArgument = argument;
  return 0;
}

int setAlarm(uint64_t micros, rte_eal_alarm_callback callback, void* argument) {
  if (micros == kNeverMillis * 1000) return 0;
  // The driver sets LACP's alarm afresh whenever a link changes. One that flapped would put it off
  // for ever, so it keeps the time that it had.
  using namespace std::chrono;
  auto& alarms = forever<Alarms>();
  std::unique_lock lock(alarms.mutex);
  const auto now = steady_clock::now();
  auto& due = alarms.due[argument];
  // DPDK's clock is not quite this one.
  if (due < now + milliseconds(1)) due = now + microseconds(micros);
  micros = ceil<microseconds>(due - now).count();
  lock.unlock();
  return rte_eal_alarm_set(micros, callback, argument);
}

// A rule made behind a member's back would outlive its resets, and miss its driver's quirks.
int refuseRule(rte_flow_error* error) {
  return rte_flow_error_set(error, ENOTSUP, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, nullptr,
                            "a bond's rules run in software");
}
int refuseValidate(uint16_t, void*, void*, void*, rte_flow_error* error) {
  return refuseRule(error);
}
rte_flow* refuseCreate(uint16_t, void*, void*, void*, rte_flow_error* error) {
  refuseRule(error);
  return nullptr;
}
int refuseIsolate(uint16_t, int, rte_flow_error* error) { return refuseRule(error); }

bool patch() {
  auto to = [](const char* symbol, auto* replacement) {
    return redirectImport(kLibrary, symbol, reinterpret_cast<void*>(replacement));
  };
  for (const char* symbol :
       {"rte_eth_dev_stop", "rte_eth_dev_start", "rte_eth_dev_internal_reset",
        "rte_eth_dev_set_mtu", "rte_eth_rx_queue_setup", "rte_eth_tx_queue_setup",
        "rte_eth_dev_default_mac_addr_set", "rte_eth_promiscuous_enable",
        "rte_eth_promiscuous_disable", "rte_eth_allmulticast_enable",
        "rte_eth_allmulticast_disable", "rte_eth_stats_reset", "rte_eth_dev_callback_unregister"}) {
    if (!to(symbol, succeed)) return false;
  }
  // Without all multicast, an LACP bond would drop broadcasts too.
  return to("rte_eth_allmulticast_get", isOn) && to("rte_eth_fp_ops", bursts) &&
         to("rte_eth_dev_configure", restoreConf) && to("rte_eth_dev_info_get", describeAsAble) &&
         to("rte_eth_link_get", reportedLink) && to("rte_eth_link_get_nowait", reportedLink) &&
         to("rte_eth_stats_get", noStats) && to("rte_eth_dev_callback_register", keepCallback) &&
         to("rte_eal_alarm_set", setAlarm) && to("rte_flow_validate", refuseValidate) &&
         to("rte_flow_create", refuseCreate) && to("rte_flow_isolate", refuseIsolate);
}

std::optional<Calls> findCalls() {
  auto find = [](auto& call, const std::string& name) {
    return call = reinterpret_cast<std::decay_t<decltype(call)>>(symbolOf(kLibrary, name.c_str()));
  };
  Calls calls{};
  const char* member = kMemberWord;
  const bool whole = find(calls.create, "rte_eth_bond_create") &&
                     find(calls.setHash, "rte_eth_bond_xmit_policy_set") &&
                     find(calls.setMac, "rte_eth_bond_mac_address_set") &&
                     find(calls.primary, "rte_eth_bond_primary_get") &&
                     find(calls.setLinkPeriod, "rte_eth_bond_link_monitoring_set") &&
                     find(calls.lacpInfo, text("rte_eth_bond_8023ad_", member, "_info")) &&
                     find(calls.add, text("rte_eth_bond_", member, "_add")) &&
                     find(calls.remove, text("rte_eth_bond_", member, "_remove"));
  return whole && patch() ? std::optional(calls) : std::nullopt;
}

const Calls& allCalls() {
  if (!applies("bond-members")) {
    throw Failure(ENOTSUP, "bond", "bonds need the workaround bond-members, which is off",
                  "\"npx node-dpdk doctor\" says why");
  }
  static const std::optional<Calls> calls = findCalls();
  if (calls) return *calls;
  throw Failure(ENOTSUP, "bond", "DPDK's bonding driver is not loaded",
                "install the librte-net-bond package");
}

}  // namespace

const BondCalls& bondCalls() { return allCalls(); }

int attachMember(uint16_t bond, uint16_t port, MemberQueues& queues) {
  const Calls& calls = allCalls();
  Member& member = members[port];
  divertBursts(port);
  member.link = 0;
  if (const int result = rte_eth_dev_conf_get(port, &member.conf); result < 0) return result;
  calls.setLinkPeriod(bond, kNeverMillis);
  if (calls.add(bond, port) < 0) return -EINVAL;
  member.queues = &queues;
  return 0;
}

void detachMember(uint16_t bond, uint16_t port) noexcept {
  allCalls().remove(bond, port);
  members[port].queues = nullptr;
}

void reportLink(uint16_t port, const rte_eth_link& link) noexcept {
  Member& member = members[port];
  uint64_t bits;
  std::memcpy(&bits, &link, sizeof bits);
  member.link = bits;
  member.onLink(port, RTE_ETH_EVENT_INTR_LSC, member.onLinkArgument, nullptr);
}

}  // namespace dpdk::workarounds
