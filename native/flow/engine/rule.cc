// Turns a rule's actions into what the engine does.
#include "flow/engine/rule.h"

#include <rte_cycles.h>
#include <rte_ether.h>

#include "flow/flow_failure.h"
#include "mbuf/flow_fields.h"

namespace dpdk::flow {
namespace {

class Compiler {
 public:
  Compiler(Rule& rule, const PackedRule& packed, uint64_t matched, const RuleContext& context)
      : rule_(rule), packed_(packed), matched_(matched), context_(context) {}

  void add(const PackedAction& action, int index) {
    index_ = index;
    try {
      if (!addFate(action) && !addReport(action)) addEdit(action);
    } catch (const std::invalid_argument& reason) {
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ACTION_CONF, reason.what(),
             "change it, or use a port whose driver can");
    }
  }

  void finish() {
    if (destinations_.empty()) return;
    const Destination& only = destinations_[0];
    if (destinations_.size() == 1 && !rule_.passes && !only.spread && !only.outlet) {
      rule_.fate = Rule::kQueue;
      rule_.target = only.queue;
    } else {
      extras().destinations = std::move(destinations_);
    }
  }

  RuleExtras& extras() {
    if (!rule_.extras) rule_.extras = std::make_unique<RuleExtras>();
    return *rule_.extras;
  }

 private:
  [[noreturn]] void refuse(int code, rte_flow_error_type type, const std::string& cause,
                           const std::string& remedy) const {
    throw FlowFailure(code, type, index_, cause, remedy);
  }
  void requireConf(bool holds, const std::string& cause, const std::string& remedy) const {
    if (!holds) refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ACTION_CONF, cause, remedy);
  }

  void setFate(Rule::Fate fate) {
    const bool delivers = fate == Rule::kDeliver;
    if ((rule_.fate != Rule::kAccept && !(delivers && rule_.fate == fate)) ||
        (rule_.passes && !delivers)) {
      refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ACTION, "it contradicts an earlier action",
             "give a rule with drop or jump no other fate, and no passthru");
    }
    if (delivers && packed_.attr.egress) {
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ACTION, "it does not apply to packets that are sent",
             "use it in an ingress rule");
    }
    rule_.fate = fate;
  }

  uint16_t checkedQueue(uint16_t queue) const {
    if (queue < context_.rxQueues) return queue;
    refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ACTION_CONF, text("the port has no Rx queue ", queue),
           "start it with more rxQueues first");
  }

  void addOutlet(uint32_t port) {
    setFate(Rule::kDeliver);
    destinations_.push_back({0, {}, context_.outlet(port)});
    if (destinations_.back().outlet) return;
    refuse(ENODEV, RTE_FLOW_ERROR_TYPE_ACTION_CONF, text("there is no port ", port),
           "use the id of one of eal.ports");
  }

  bool addFate(const PackedAction& action) {
    const Image& conf = action.conf;
    switch (action.type) {
      case RTE_FLOW_ACTION_TYPE_PASSTHRU:
        if (rule_.fate == Rule::kDrop || rule_.fate == Rule::kJump) setFate(Rule::kAccept);
        rule_.passes = true;
        return true;
      case RTE_FLOW_ACTION_TYPE_DROP:
        setFate(Rule::kDrop);
        return true;
      case RTE_FLOW_ACTION_TYPE_JUMP:
        setFate(Rule::kJump);
        rule_.target = conf.as<rte_flow_action_jump>().group;
        return true;
      case RTE_FLOW_ACTION_TYPE_QUEUE:
        setFate(Rule::kDeliver);
        destinations_.push_back({checkedQueue(conf.as<rte_flow_action_queue>().index)});
        return true;
      case RTE_FLOW_ACTION_TYPE_RSS:
        setFate(Rule::kDeliver);
        destinations_.push_back({0, Spread(conf)});
        for (uint16_t queue : destinations_.back().spread->queues()) checkedQueue(queue);
        return true;
      case RTE_FLOW_ACTION_TYPE_PORT_ID:
        if (conf.as<rte_flow_action_port_id>().original)
          throw std::invalid_argument("software has no original port");
        addOutlet(conf.as<rte_flow_action_port_id>().id);
        return true;
      case RTE_FLOW_ACTION_TYPE_REPRESENTED_PORT:
        addOutlet(conf.as<rte_flow_action_ethdev>().port_id);
        return true;
      default:
        return false;
    }
  }

  bool addReport(const PackedAction& action) {
    switch (action.type) {
      case RTE_FLOW_ACTION_TYPE_VOID:
        return true;
      case RTE_FLOW_ACTION_TYPE_COUNT:
        return rule_.counts = true;
      case RTE_FLOW_ACTION_TYPE_FLAG:
        return rule_.flags = true;
      case RTE_FLOW_ACTION_TYPE_MARK:
        rule_.mark = action.conf.as<rte_flow_action_mark>().id;
        return rule_.marks = true;
      case RTE_FLOW_ACTION_TYPE_AGE:
        extras().ageTimeout = action.conf.as<rte_flow_action_age>().timeout;
        extras().lastHit = rte_rdtsc();
        requireConf(extras().ageTimeout > 0, "its timeout is zero", "give it at least a second");
        return true;
      default:
        return false;
    }
  }

  // As DPDK specifies. Once a tunnel has been added or removed, the pattern tells nothing.
  void requireMatched(uint64_t bits, const char* items) const {
    if ((matched_ & bits) || reshaped_) return;
    refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ACTION, text("the pattern has no outer ", items, " item"),
           "add one");
  }

  void requireMask(const Edit& edit) const {
    requireConf(load<uint32_t>(edit.bytes + 4) != 0, "its mask is zero, so it would set nothing",
                "give it a mask, such as 0xffffffff");
  }

  void checkEdit(const PackedAction& action, Edit& edit) {
    switch (action.type) {
      case RTE_FLOW_ACTION_TYPE_SET_META:
        requireMask(edit);
        return registerFlowMeta();
      case RTE_FLOW_ACTION_TYPE_SET_TAG:
        requireMask(edit);
        return requireConf(edit.bytes[8] < kTagCount, text("there is no tag ", edit.bytes[8]),
                           "use 0 to 7");
      case RTE_FLOW_ACTION_TYPE_OF_PUSH_VLAN:
        return requireConf(loadBe16(edit.bytes) == RTE_ETHER_TYPE_VLAN ||
                               loadBe16(edit.bytes) == RTE_ETHER_TYPE_QINQ,
                           "its ethertype is not that of a VLAN tag", "use 0x8100 or 0x88a8");
      case RTE_FLOW_ACTION_TYPE_OF_SET_VLAN_VID:
        return requireConf(loadBe16(edit.bytes) < 4096, "its VLAN id is above 4095",
                           "use a lower one");
      case RTE_FLOW_ACTION_TYPE_OF_SET_VLAN_PCP:
        return requireConf(edit.bytes[0] < 8, "its priority is above 7", "use a lower one");
      case RTE_FLOW_ACTION_TYPE_SET_IPV4_SRC:
      case RTE_FLOW_ACTION_TYPE_SET_IPV4_DST:
        return requireMatched(has::kIpv4, "ipv4");
      case RTE_FLOW_ACTION_TYPE_SET_IPV6_SRC:
      case RTE_FLOW_ACTION_TYPE_SET_IPV6_DST:
        return requireMatched(has::kIpv6, "ipv6");
      case RTE_FLOW_ACTION_TYPE_SET_TP_SRC:
      case RTE_FLOW_ACTION_TYPE_SET_TP_DST:
        return requireMatched(has::kUdp | has::kTcp | has::kSctp, "udp, tcp or sctp");
      case RTE_FLOW_ACTION_TYPE_VXLAN_DECAP:
        requireMatched(has::kVxlan, "vxlan");
        break;
      case RTE_FLOW_ACTION_TYPE_RAW_DECAP: {
        const size_t size = action.conf.as<rte_flow_action_raw_decap>().size;
        requireConf(size > 0 && size <= UINT16_MAX, "it removes nothing", "give it data or a size");
        edit.size = size;
        break;
      }
      case RTE_FLOW_ACTION_TYPE_RAW_ENCAP: {
        const Image data = action.conf ? encapData(action.conf) : Image{};
        requireConf(data && data.size <= RTE_PKTMBUF_HEADROOM,
                    "its data must have 1 to 128 bytes, to fit an mbuf's headroom", "shorten it");
        edit.encap.emplace(std::vector<uint8_t>(data.data, data.data + data.size));
        // A tunnel of IP packets: just an Ethernet header, tagged or not, was removed.
        const std::vector<Edit>& before = extras().edits;
        edit.startsAtIp = !before.empty() && before.back().size > 0 &&
                          before.back().size < eth::kSize + ipv4::kSize;
        break;
      }
      case RTE_FLOW_ACTION_TYPE_VXLAN_ENCAP:
        edit.encap =
            Encap::vxlan(action.conf ? encapItems(action.conf) : std::vector<PackedItem>{});
        break;
      case RTE_FLOW_ACTION_TYPE_OF_POP_VLAN:
      case RTE_FLOW_ACTION_TYPE_SET_MAC_SRC:
      case RTE_FLOW_ACTION_TYPE_SET_MAC_DST:
      case RTE_FLOW_ACTION_TYPE_DEC_TTL:
        return;
      default:
        refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ACTION, "the software engine does not take it",
               "use a port whose driver does");
    }
    reshaped_ = true;
  }

  void addEdit(const PackedAction& action) {
    Edit edit{action.type};
    if (action.conf)
      std::memcpy(edit.bytes, action.conf.data, std::min(action.conf.size, sizeof edit.bytes));
    checkEdit(action, edit);
    extras().edits.push_back(std::move(edit));
  }

  Rule& rule_;
  const PackedRule& packed_;
  const uint64_t matched_;
  const RuleContext& context_;
  int index_ = 0;
  bool reshaped_ = false;
  std::vector<Destination> destinations_;
};

}  // namespace

Rule::Owned Rule::compile(const PackedRule& packed, const Match& match,
                          const RuleContext& context) {
  thread_local std::string saved;
  compress(packed.whole, saved);
  if (saved.size() > UINT16_MAX) throw Failure(E2BIG, "addon", "the rule is too large");
  Owned rule(new (operator new(sizeof(Rule) + saved.size())) Rule());
  rule->savedSize = saved.copy(reinterpret_cast<char*>(rule.get() + 1), saved.size());

  Compiler compiler(*rule, packed, match.shape.required, context);
  for (size_t i = 0; i < packed.actions.size(); i++) compiler.add(packed.actions[i], i);
  compiler.finish();
  if (!match.ranges.empty()) {
    compiler.extras().ranges = match.ranges;
    compiler.extras().links = std::make_unique<Link[]>(match.keyCount() - 1);
  }
  for (unsigned key = 0; key < match.keyCount(); key++) rule->link(key).rule = rule.get();
  return rule;
}

unsigned Rule::queuesNeeded() const {
  if (fate != kDeliver) return fate == kQueue ? target + 1 : 0;
  unsigned needed = 0;
  for (const Destination& destination : extras->destinations) {
    if (destination.outlet) continue;
    needed = std::max(needed, destination.queue + 1u);
    if (!destination.spread) continue;
    for (uint16_t queue : destination.spread->queues()) needed = std::max(needed, queue + 1u);
  }
  return needed;
}

}  // namespace dpdk::flow
