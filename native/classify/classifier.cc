#include "classify/classifier.h"

#include <algorithm>
#include <utility>

#include "eal/runtime.h"

namespace dpdk::classify {

Classifier::Classifier(BuildLimits limits) : Resource("the classifier"), limits_(limits) {
  requireRuntime();
  live_ = current_.get();
}

uint32_t Classifier::numberOf(const std::string& label) {
  std::lock_guard lock(mutex_);
  return labels_.try_emplace(label, labels_.size() + 1).first->second;
}

std::shared_ptr<const RuleSet> Classifier::current() const {
  std::lock_guard lock(mutex_);
  requireOpen();
  return current_;
}

void Classifier::stage(const std::vector<Rule>& added, std::vector<int32_t> deleted,
                       std::string_view descriptions) {
  const auto former = current();
  std::sort(deleted.begin(), deleted.end());
  RuleList rules;
  for (const auto& counted : former->rules()) {
    if (!std::binary_search(deleted.begin(), deleted.end(), counted->rule.id)) {
      rules.push_back(counted);
    }
  }
  if (size_t total = rules.size() + added.size(); total > kMaxRules) {
    throw Failure(ENOSPC, "add",
                  text("a classifier holds at most ", kMaxRules, " rules, and this makes ", total),
                  "delete rules, or divide them between classifiers");
  }
  for (const Rule& rule : added) {
    if (!rule.wellFormed() || (!rules.empty() && rule.id <= rules.back()->rule.id)) {
      throw Failure(EINVAL, "addon", "malformed rule record");
    }
    const std::string_view line = descriptions.substr(0, descriptions.find('\n'));
    descriptions.remove_prefix(std::min(line.size() + 1, descriptions.size()));
    rules.push_back(std::make_shared<const CountedRule>(rule, counters_, std::string(line)));
  }

  auto next =
      std::make_shared<RuleSet>(std::move(rules), *former, BuildBudget{limits_, cancelled_});
  std::lock_guard lock(mutex_);
  requireOpen();
  staged_.swap(next);
}

std::shared_ptr<RuleSet> Classifier::commit() {
  std::lock_guard lock(mutex_);
  requireOpen();
  if (!staged_) throw Failure(EINVAL, "addon", "no rules are staged");
  live_ = staged_.get();
  rebuilds_++;
  return std::exchange(current_, std::move(staged_));
}

// No node is left, so no lcore reads the rules.
void Classifier::release() noexcept {
  std::lock_guard lock(mutex_);
  cancelBuilds();
  live_ = nullptr;
  current_.reset();
  staged_.reset();
}

}  // namespace dpdk::classify
