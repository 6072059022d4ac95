#include "flow/driver.h"

#include <rte_errno.h>

#include "mbuf/flow_fields.h"
#include "support/dpdk_compat.h"

namespace dpdk::flow {
namespace {

void* contextOf(uint32_t id) { return reinterpret_cast<void*>(uintptr_t{id}); }

[[noreturn]] void refuseMisread(rte_flow_error_type type, int index, const char* cause) {
  throw FlowFailure(ENOTSUP, type, index, cause, "use the software engine", "rte_flow_validate");
}

// net_tap ignores the mask of an IP protocol, and takes zero for any.
bool tapMisreadsProtocol(const rte_flow_item& item, size_t offset) {
  if (!item.spec) return false;
  const uint8_t spec = static_cast<const uint8_t*>(item.spec)[offset];
  const uint8_t mask = item.mask ? static_cast<const uint8_t*>(item.mask)[offset] : 0;
  return mask != (spec == 0 ? 0 : 0xff);
}

// net_tap takes these, and does something else with them.
void refuseWhatTapMisreads(const Structs& rule) {
  if (rule.attr.egress) {
    refuseMisread(RTE_FLOW_ERROR_TYPE_ATTR_EGRESS, FlowFailure::kNowhere,
                  "net_tap would apply an egress rule to received packets");
  }
  if (rule.attr.group != 0) {
    refuseMisread(RTE_FLOW_ERROR_TYPE_ATTR_GROUP, FlowFailure::kNowhere,
                  "net_tap would take the group for a priority");
  }
  for (size_t i = 0; i < rule.items.size(); i++) {
    const rte_flow_item& item = rule.items[i];
    // It masks the tag in the wrong byte order, and matches nothing even where that does no harm.
    if (item.type == RTE_FLOW_ITEM_TYPE_VLAN) {
      refuseMisread(RTE_FLOW_ERROR_TYPE_ITEM, i, "net_tap would match other VLAN tags, or none");
    }
    if ((item.type == RTE_FLOW_ITEM_TYPE_IPV4 &&
         tapMisreadsProtocol(item, offsetof(rte_ipv4_hdr, next_proto_id))) ||
        (item.type == RTE_FLOW_ITEM_TYPE_IPV6 &&
         tapMisreadsProtocol(item, offsetof(rte_ipv6_hdr, proto)))) {
      refuseMisread(RTE_FLOW_ERROR_TYPE_ITEM, i, "net_tap would match other IP protocols");
    }
  }
}

}  // namespace

PackedRule firstRule(Image packed) {
  PackedRule rule;
  if (!rule.next(packed)) throw Failure(EINVAL, "addon", "there is no rule");
  return rule;
}

// Some drivers deliver marks only if asked before the first configuration, and metadata only if its
// field is registered when they start.
Driver::Driver(const Device& device)
    : port_(device.id), isTap_(device.quirks.tap), info_(device.info) {
  uint64_t wanted = RTE_ETH_RX_METADATA_USER_FLAG | RTE_ETH_RX_METADATA_USER_MARK;
  rte_eth_rx_metadata_negotiate(port_, &wanted);
  try {
    registerFlowMeta();
  } catch (const Failure&) {
    // A rule that needs it will say so.
  }
}

void Driver::requireDevice(const char* operation) const {
  if (!deviceLost_) return;
  throw FlowFailure(ENODEV, RTE_FLOW_ERROR_TYPE_STATE, FlowFailure::kNowhere,
                    "the port's device has failed", "close the port, and add the device again",
                    operation);
}

// Without a context some drivers name an aged rule by its handle, and others by an index.
void Driver::prepare(Flow& flow, Structs& rule) {
  flow.counts = rule.has(RTE_FLOW_ACTION_TYPE_COUNT);
  flow.ages = rule.has(RTE_FLOW_ACTION_TYPE_AGE);
  rule.setAgeContext(contextOf(flow.id));
}

Driver::Flow& Driver::flowOf(uint32_t id) {
  auto flow = flows_.find(id);
  if (flow == flows_.end())
    throw Failure(EBADF, "flow", "the flow is destroyed", "create a new one");
  return flow->second;
}

void Driver::validate(Image packed) const {
  requireDevice("rte_flow_validate");
  Structs rule(firstRule(packed));
  if (isTap_) refuseWhatTapMisreads(rule);
  if (rule.has(RTE_FLOW_ACTION_TYPE_SET_META)) registerFlowMeta();
  rte_flow_error error{};
  if (rte_flow_validate(port_, &rule.attr, rule.items.data(), rule.actions.data(), &error) != 0) {
    throw rule.failure("rte_flow_validate", error);
  }
}

void Driver::install(Flow& flow) {
  Structs rule(firstRule(imageOf(flow.packed)));
  if (flow.table) {
    enqueueCreate(flow, rule, &flow);
    if (complete(1).empty()) return;
    flow.handle = nullptr;
    throw FlowFailure(EIO, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, FlowFailure::kNowhere,
                      "the driver could not create the rule", "", "rte_flow_pull");
  }
  validate(imageOf(flow.packed));
  prepare(flow, rule);
  rte_flow_error error{};
  flow.handle = rte_flow_create(port_, &rule.attr, rule.items.data(), rule.actions.data(), &error);
  if (!flow.handle) throw rule.failure("rte_flow_create", error);
}

void Driver::uninstall(Flow& flow) {
  rte_flow_error error{};
  if (flow.handle && flow.table) {
    enqueueDestroy(flow, &flow);
    if (!complete(1).empty()) {
      throw FlowFailure(EIO, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, FlowFailure::kNowhere,
                        "the driver could not destroy the rule", "try again, or restart the port",
                        "rte_flow_pull");
    }
  } else if (flow.handle && rte_flow_destroy(port_, flow.handle, &error) != 0) {
    // net_tap frees the handle even when it fails.
    if (!isTap_) throw driverFailure("rte_flow_destroy", error);
  }
  flow.handle = nullptr;
}

uint32_t Driver::create(Image packed) {
  Flow flow{++last_, {packed.data, packed.data + packed.size}};
  install(flow);
  flows_.emplace(last_, std::move(flow));
  return last_;
}

void Driver::destroy(uint32_t id) {
  uninstall(flowOf(id));
  flows_.erase(id);
}

void Driver::flush() noexcept {
  rte_flow_error error{};
  if (!flows_.empty() && !deviceLost_) rte_flow_flush(port_, &error);
  flows_.clear();
  for (auto& [id, table] : tables_) uninstall(table);
  tables_.clear();
}

Driver::Count Driver::query(uint32_t id, bool reset) {
  Flow& flow = flowOf(id);
  Structs rule(firstRule(imageOf(flow.packed)));
  auto action = std::find_if(rule.actions.begin(), rule.actions.end(),
                             [](auto& each) { return each.type == RTE_FLOW_ACTION_TYPE_COUNT; });
  if (action == rule.actions.end()) throw noCounter();
  rte_flow_query_count count{};
  count.reset = reset;
  rte_flow_error error{};
  // Some drivers answer for every action up to the end.
  const rte_flow_action only[] = {*action, {RTE_FLOW_ACTION_TYPE_END, nullptr}};
  if (flow.handle && rte_flow_query(port_, flow.handle, only, &count, &error) != 0) {
    throw rule.failure("rte_flow_query", error);
  }
  Count total{flow.before.hits + (count.hits_set ? count.hits : 0),
              flow.before.bytes + (count.bytes_set ? count.bytes : 0)};
  if (reset) flow.before = {0, 0};
  flow.last = reset ? Count{0, 0} : total;
  return total;
}

std::vector<uint32_t> Driver::takeAged() {
  std::vector<uint32_t> ids;
  rte_flow_error error{};
  std::vector<void*> aged(std::count_if(flows_.begin(), flows_.end(), [](const auto& each) {
    return each.second.ages && each.second.handle;
  }));
  if (aged.empty()) return ids;
  const int count = rte_flow_get_aged_flows(port_, aged.data(), aged.size(), &error);
  if (count < 0) return ids;
  aged.resize(std::min<size_t>(count, aged.size()));
  std::sort(aged.begin(), aged.end());
  for (auto& [id, flow] : flows_) {
    const bool isAged = flow.handle && std::binary_search(aged.begin(), aged.end(), contextOf(id));
    if (!std::exchange(flow.aged, isAged) && isAged) ids.push_back(id);
  }
  return ids;
}

void Driver::isolate(bool on) {
  requireDevice("rte_flow_isolate");
  rte_flow_error error{};
  if (rte_flow_isolate(port_, on, &error) != 0) {
    FlowFailure failure = driverFailure("rte_flow_isolate", error);
    if (failure.code == EBUSY) failure.remedy = "change the isolation while the port is stopped";
    throw failure;
  }
  isolated_ = on;
}

uint32_t Driver::encapHash(Image packed, bool flowId) const {
  requireDevice("rte_flow_calc_encap_hash");
  Structs rule(firstRule(packed));
  uint8_t hash[2] = {};
  rte_flow_error error{};
  if (compat::calcEncapHash(port_, rule.items.data(), flowId, hash, &error) != 0) {
    throw rule.failure("rte_flow_calc_encap_hash", error);
  }
  return flowId ? hash[0] : hash[0] << 8 | hash[1];
}

}  // namespace dpdk::flow
