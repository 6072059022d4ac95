#include "flow/engine/rule_set.h"

#include <rte_cycles.h>

#include "eal/grace.h"
#include "flow/flow_failure.h"

namespace dpdk::flow {
namespace {

Domain domainOf(const rte_flow_attr& attr) {
  return attr.transfer ? kTransfer : attr.egress ? kEgress : kIngress;
}

// Goes through a batch, matching each rule to its subtable.
struct Reader {
  explicit Reader(Image all) : batch(all) {}

  bool next() {
    if (!rule.next(batch)) return false;
    index++;
    const rte_flow_attr& attr = rule.attr;
    if (attr.egress ? attr.ingress || attr.transfer : !attr.ingress && !attr.transfer) {
      throw FlowFailure(
          attr.egress ? ENOTSUP : EINVAL, RTE_FLOW_ERROR_TYPE_ATTR, FlowFailure::kNowhere,
          "the rule must be one of ingress, egress and transfer", "make a rule for each");
    }
    match.compile(rule.items);
    match.shape.writeSignature(signature);
    signature += char(domainOf(attr));
    signature.append(reinterpret_cast<const char*>(&attr.group), sizeof attr.group);
    return true;
  }
  const uint32_t* key(unsigned number) const { return &match.keys[number * match.shape.keyWords]; }

  Image batch;
  int index = -1;
  PackedRule rule;
  Match match;
  std::string signature;
};

[[noreturn]] void refuseMore(const std::string& what, rte_flow_error_type type,
                             const char* remedy) {
  throw FlowFailure(ENOSPC, type, FlowFailure::kNowhere,
                    text("the software engine holds at most ", what, " for a port"), remedy);
}

template <class Jumps>
bool reaches(const Jumps& jumps, Domain domain, uint32_t from, uint32_t wanted) {
  std::set<uint32_t> seen{from};
  for (std::vector<uint32_t> open{from}; !open.empty();) {
    auto onward = jumps.find({domain, open.back()});
    open.pop_back();
    if (onward == jumps.end()) continue;
    for (const auto& [group, rules] : onward->second) {
      if (seen.insert(group).second) open.push_back(group);
    }
  }
  return seen.count(wanted);
}

// Counts by hash first, so that only keys that may be near the limit are counted exactly.
void checkChains(RuleSet::Staged& staged) {
  using Pending = RuleSet::Staged::Pending;
  std::vector<uint32_t> byHash(rte_align64pow2(staged.rules.size() / 16 + 1));
  std::map<std::pair<const Subtable*, std::vector<uint32_t>>, size_t> exact;
  auto alike = [&](const Pending& pending, const uint32_t* key) -> uint32_t& {
    return byHash[pending.target->entry.subtable->hashOf(key) & (byHash.size() - 1)];
  };
  staged.forEachKey([&](Pending& pending, size_t, unsigned, auto key) { alike(pending, key)++; });
  staged.forEachKey([&](Pending& pending, size_t index, unsigned, const uint32_t* key) {
    const Subtable& subtable = *pending.target->entry.subtable;
    if (subtable.longestChain() + alike(pending, key) <= Subtable::kLongestChain) return;
    size_t& added = exact[{&subtable, {key, key + subtable.shape.keyWords}}];
    if (subtable.chainLength(key) + ++added <= Subtable::kLongestChain) return;
    FlowFailure failure(
        ENOSPC, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, FlowFailure::kNowhere,
        text(Subtable::kLongestChain,
             " rules have this pattern or ranges that overlap it, which is the limit"),
        "destroy the duplicates");
    failure.rule = index;
    throw failure;
  });
}

}  // namespace

RuleSet::Staged RuleSet::stage(Image batch, const RuleContext& context) const {
  Staged staged;
  std::optional<Jumps> jumps;
  std::set<std::pair<Domain, uint32_t>> groups;
  size_t subtables = subtables_.size();
  Reader reader(batch);
  try {
    while (reader.next()) {
      const Domain domain = domainOf(reader.rule.attr);
      const uint32_t group = reader.rule.attr.group;
      auto [found, isFirst] = staged.targets.try_emplace(reader.signature);
      Staged::Target& target = found->second;
      staged.rules.push_back({Rule::compile(reader.rule, reader.match, context), &target,
                              reader.rule.attr.priority, reader.match.keyCount()});
      staged.keys.insert(staged.keys.end(), reader.match.keys.begin(), reader.match.keys.end());
      target.keyCount += reader.match.keyCount();
      const Rule& rule = *staged.rules.back().rule;
      staged.usesQueues |= rule.queuesNeeded() > 0;
      staged.makesCopies |= rule.makesCopies();
      if (count(false) + count(true) + staged.rules.size() > kMaxRules) {
        refuseMore(text(kMaxRules, " rules"), RTE_FLOW_ERROR_TYPE_UNSPECIFIED, "destroy some");
      }

      if (isFirst && subtables_.count(reader.signature)) {
        target.entry = subtables_.at(reader.signature);
      } else if (isFirst) {
        target.entry = {domain, group, std::make_shared<Subtable>(reader.match.shape)};
        if (++subtables > kMaxSubtables) {
          refuseMore(text(kMaxSubtables, " different masks"), RTE_FLOW_ERROR_TYPE_ITEM_MASK,
                     "use fewer, or a FlowClassifier");
        }
        if (groups.empty()) {
          for (const auto& [signature, entry] : subtables_)
            groups.insert({entry.domain, entry.group});
        }
        groups.insert({domain, group});
        if (groups.size() > kMaxGroups)
          refuseMore(text(kMaxGroups, " groups"), RTE_FLOW_ERROR_TYPE_ATTR_GROUP, "use fewer");
      }

      if (rule.fate != Rule::kJump) continue;
      if (!jumps) jumps = jumps_;
      if ((*jumps)[{domain, group}][rule.target]++ > 0 ||
          !reaches(*jumps, domain, rule.target, group))
        continue;
      const auto& actions = reader.rule.actions;
      auto jump = std::find_if(actions.begin(), actions.end(), [](auto& action) {
        return action.type == RTE_FLOW_ACTION_TYPE_JUMP;
      });
      throw FlowFailure(
          ELOOP, RTE_FLOW_ERROR_TYPE_ACTION_CONF, jump - actions.begin(),
          text("it makes a loop: group ", rule.target, " leads back to group ", group),
          "jump only to later groups");
    }
  } catch (FlowFailure& failure) {
    failure.rule = reader.index;
    throw;
  }
  checkChains(staged);
  return staged;
}

std::vector<uint32_t> RuleSet::commit(Staged staged) {
  // Whatever is likely to fail comes before the first rule is in force.
  for (auto& [signature, target] : staged.targets) target.entry.subtable->reserve(target.keyCount);
  std::vector<uint32_t> ids;
  ids.reserve(staged.rules.size());
  bool added = false;
  for (auto& [signature, target] : staged.targets)
    added |= subtables_.try_emplace(signature, target.entry).second;
  try {
    Rule* rule = nullptr;
    staged.forEachKey([&](Staged::Pending& pending, size_t, unsigned number, const uint32_t* key) {
      if (number == 0) {
        rule = pending.rule.get();
        // The order of all ones stands for no match.
        rule->order = uint64_t{pending.priority} << 32 | (serial_ = (serial_ + 1) % UINT32_MAX);
        ids.push_back(takeSlot(std::move(pending.rule)));
        account(*rule, ids.back(), pending.target->entry, 1);
      }
      pending.target->entry.subtable->insert(rule->link(number), key);
    });
  } catch (...) {
    remove(ids);
    throw;
  }
  if (added) publish();
  return ids;
}

void RuleSet::remove(const std::vector<uint32_t>& ids) {
  auto garbage = std::make_shared<std::vector<Rule::Owned>>();
  garbage->reserve(ids.size());
  Reader reader({});
  for (uint32_t id : ids) {
    if (id >= slots_.size() || !slots_[id]) continue;
    Rule& rule = *slots_[id];
    const std::vector<uint8_t> original = rule.original();
    reader.batch = {original.data(), original.size()};
    reader.next();
    const Entry& entry = subtables_.at(reader.signature);
    for (unsigned key = 0; key < reader.match.keyCount(); key++)
      entry.subtable->remove(rule.link(key), reader.key(key));
    account(rule, id, entry, -1);
    std::lock_guard lock(slotsMutex_);
    garbage->push_back(std::move(slots_[id]));
    free_.push_back(id);
  }
  const size_t before = subtables_.size();
  for (auto entry = subtables_.begin(); entry != subtables_.end();) {
    entry = entry->second.subtable->empty() ? subtables_.erase(entry) : std::next(entry);
  }
  if (subtables_.size() < before) publish();
  retire(std::move(garbage));
  if (subtables_.empty()) clear();
}

void RuleSet::clear() noexcept {
  subtables_.clear();
  publish();
  jumps_.clear();
  aging_.clear();
  std::fill_n(counts_, kDomainCount, 0);
  queueRules_ = copyRules_ = deliveringRules_ = 0;
  auto garbage = std::make_shared<std::vector<Rule::Owned>>();
  {
    std::lock_guard lock(slotsMutex_);
    garbage->swap(slots_);
    free_ = std::vector<uint32_t>();
  }
  if (!garbage->empty()) retire(std::move(garbage));
}

void RuleSet::setIsolated(bool isolated) {
  isolated_ = isolated;
  publish();
}

void RuleSet::publish() {
  std::shared_ptr<Plan> plan;
  if (isolated_ || !subtables_.empty()) {
    plan = std::make_shared<Plan>();
    plan->isolated = isolated_;
    for (const auto& [signature, entry] : subtables_) {
      Plan::Group& group = plan->groups[entry.domain][entry.group];
      // The best first, so that a match spares a packet the others.
      auto later = [](uint64_t order, const auto& other) { return order < other->leastOrder(); };
      group.insert(
          std::upper_bound(group.begin(), group.end(), entry.subtable->leastOrder(), later),
          entry.subtable);
      plan->needs[entry.domain == kEgress] |= entry.subtable->shape.required;
    }
  }
  published_.store(plan.get(), std::memory_order_release);
  retire(std::exchange(plan_, std::move(plan)));
}

Rule& RuleSet::at(uint32_t id) const {
  if (id < slots_.size() && slots_[id]) return *slots_[id];
  throw Failure(EBADF, "flow", "the flow is destroyed", "create a new one");
}

uint32_t RuleSet::takeSlot(Rule::Owned rule) {
  std::lock_guard lock(slotsMutex_);
  if (free_.empty()) {
    slots_.push_back(std::move(rule));
    return slots_.size() - 1;
  }
  const uint32_t id = free_.back();
  free_.pop_back();
  slots_[id] = std::move(rule);
  return id;
}

void RuleSet::account(const Rule& rule, uint32_t id, const Entry& entry, int change) {
  counts_[entry.domain] += change;
  if (rule.queuesNeeded() > 0) queueRules_ += change;
  if (rule.makesCopies()) copyRules_ += change;
  if (rule.fate == Rule::kDeliver) deliveringRules_ += change;
  if (rule.extras && rule.extras->ageTimeout)
    change > 0 ? void(aging_.insert(id)) : void(aging_.erase(id));
  if (rule.fate != Rule::kJump) return;
  auto from = jumps_.try_emplace({entry.domain, entry.group}).first;
  if ((from->second[rule.target] += change) == 0) from->second.erase(rule.target);
  if (from->second.empty()) jumps_.erase(from);
}

std::vector<uint32_t> RuleSet::stranded(unsigned queues) const {
  std::vector<uint32_t> ids;
  for (uint32_t id = 0; queueRules_ + deliveringRules_ > 0 && id < slots_.size(); id++) {
    if (slots_[id] && (slots_[id]->queuesNeeded() > queues || slots_[id]->namesClosedPort()))
      ids.push_back(id);
  }
  return ids;
}

std::vector<uint32_t> RuleSet::takeAged() {
  const uint64_t now = rte_rdtsc(), hertz = rte_get_tsc_hz();
  std::vector<uint32_t> ids;
  for (uint32_t id : aging_) {
    RuleExtras& extras = *slots_[id]->extras;
    const uint64_t hit = extras.lastHit.load(std::memory_order_relaxed);
    if (hit == extras.reportedHit || hit + extras.ageTimeout * hertz > now) continue;
    extras.reportedHit = hit;
    ids.push_back(id);
  }
  return ids;
}

}  // namespace dpdk::flow
