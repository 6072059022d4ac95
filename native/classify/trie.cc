#include "classify/trie.h"

#include <rte_errno.h>

#include <algorithm>

#include "eal/log.h"
#include "eal/wide_vectors.h"
#include "packet/bytes.h"

namespace dpdk::classify {
namespace {

constexpr unsigned addressWords(unsigned version) { return version == 4 ? 1 : 4; }
// The protocol, both addresses, and both ports twice.
constexpr unsigned fieldCount(unsigned version) { return 1 + 2 * addressWords(version) + 4; }
constexpr unsigned ruleSize(unsigned version) { return RTE_ACL_RULE_SZ(fieldCount(version)); }

// A field is either a range or a mask for all rules, so the ports are read once as each. DPDK
// leaves out a word that every rule leaves open, so the masks cost nothing until a rule has one.
rte_acl_config configFor(unsigned version) {
  rte_acl_config config{};
  config.num_categories = 1;
  auto add = [&config](uint8_t type, uint8_t size, uint8_t word, uint32_t offset) {
    const uint8_t index = config.num_fields++;
    config.defs[index] = {type, size, index, word, offset};
  };
  const uint32_t ports = 8 * addressWords(version);
  uint8_t word = 0;
  add(RTE_ACL_FIELD_TYPE_BITMASK, 1, word++, ports + 4);
  for (uint32_t at = 0; at < ports; at += 4) add(RTE_ACL_FIELD_TYPE_MASK, 4, word++, at);
  for (uint8_t type : {RTE_ACL_FIELD_TYPE_RANGE, RTE_ACL_FIELD_TYPE_BITMASK}) {
    add(type, 2, word, ports);
    add(type, 2, word++, ports + 2);
  }
  return config;
}

struct AclRule {
  rte_acl_rule_data data;
  rte_acl_field fields[fieldCount(6)];
};
static_assert(sizeof(AclRule) == ruleSize(6));

// In the order of configFor(). Values are stored whole, as DPDK reads some at 64 bits.
AclRule encode(unsigned version, const CountedRule& counted, int32_t priority) {
  const Rule& rule = counted.rule;
  AclRule encoded{{1, priority, counted.slot.index()}, {}};
  auto add = [field = encoded.fields](uint64_t value, uint64_t maskOrEnd) mutable {
    field->value.u64 = value;
    field++->mask_range.u64 = maskOrEnd;
  };
  add(rule.protocol, rule.protocolMask);
  for (unsigned side = 0; side < 2; side++) {
    for (int word = 0; word < static_cast<int>(addressWords(version)); word++) {
      add(loadBe32(rule.addresses[side] + 4 * word),
          std::clamp(rule.lengths[side] - 32 * word, 0, 32));
    }
  }
  for (const PortMatch& port : rule.ports) add(port.from, port.to);
  for (const PortMatch& port : rule.ports) add(port.value, port.mask);
  return encoded;
}

}  // namespace

Trie::Part::Part(unsigned version, size_t rules)
    : size(rules * ruleSize(version)), heap(size, "the classifier's rules") {
  // Under a name that exists, DPDK would return that context.
  const std::string name = uniqueName();
  const rte_acl_param parameters{name.c_str(), heap.socket(), ruleSize(version),
                                 static_cast<uint32_t>(rules)};
  {
    auto lock = heap.reserve(size, "rte_acl_create");
    context.reset(rte_acl_create(&parameters));
  }
  if (!context) {
    rte_errno = ENOMEM;
    heap.refuse("rte_acl_create");
  }
  WideVectors wide;
  rte_acl_set_ctx_classify(context.get(), RTE_ACL_CLASSIFY_DEFAULT);
}

Trie::Trie(unsigned version, RuleList rules, const BuildBudget& budget) : rules_(std::move(rules)) {
  // In DPDK the highest wins and a tie is undefined, so each rule gets a priority of its own.
  int32_t priority = RTE_ACL_MAX_PRIORITY;
  for (auto rule = rules_.begin(); rule != rules_.end();) {
    const size_t count = std::min<size_t>(rules_.end() - rule, rulesPerContext());
    Part& part = *parts_.emplace_back(std::make_unique<Part>(version, count));
    LogScope log;
    for (const auto end = rule + count; rule != end; ++rule) {
      const AclRule encoded = encode(version, **rule, priority--);
      log.check(
          rte_acl_add_rules(part.context.get(), reinterpret_cast<const rte_acl_rule*>(&encoded), 1),
          "rte_acl_add_rules", "a rule was refused");
    }
    buildWithin(budget, memory_, part.context.get(), configFor(version), part.table);
    memory_ += part.size + part.table.size;
  }
}

void Trie::classifyMisses(const uint8_t** keys, uint32_t* slots, unsigned count) const {
  constexpr unsigned kAtOnce = 64;
  for (unsigned first = 0; first < count; first += kAtOnce) {
    const unsigned number = std::min(kAtOnce, count - first);
    uint32_t *best = slots + first, found[kAtOnce];
    for (size_t i = 1; i < parts_.size() && std::count(best, best + number, kNoMatch) > 0; i++) {
      rte_acl_classify(parts_[i]->context.get(), keys + first, found, number, 1);
      for (unsigned key = 0; key < number; key++) {
        if (best[key] == kNoMatch) best[key] = found[key];
      }
    }
  }
}

}  // namespace dpdk::classify
