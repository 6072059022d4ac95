#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "classify/rule_set.h"
#include "support/resource.h"

namespace dpdk::classify {

// Builds each new RuleSet beside the one in use, since rte_acl_build starts by destroying what it
// has, and publishes it in one store.
class Classifier final : public Resource {
 public:
  explicit Classifier(BuildLimits limits);

  // Builds the rules in use, less `deleted` and with `added`, for commit(). Blocks.
  void stage(const std::vector<Rule>& added, std::vector<int32_t> deleted);
  // Returns the set that it replaced, which must be retired.
  std::shared_ptr<RuleSet> commit();
  // Makes the build under way, and any later one, fail at its next allocation.
  void cancelBuilds() { cancelled_ = true; }

  // For lcores, valid until their next quiescent state.
  const RuleSet& live() const { return *live_.load(std::memory_order_acquire); }
  // For other threads.
  std::shared_ptr<const RuleSet> current() const;

  const std::shared_ptr<Counters>& counters() const { return counters_; }
  // For the thread that made the classifier.
  Count* ownCounts() const { return tally_.counts(); }

 private:
  void release() noexcept override;
  void requireOpen() const;

  std::atomic<const RuleSet*> live_;
  std::atomic<bool> cancelled_{false};
  const BuildLimits limits_;
  const std::shared_ptr<Counters> counters_ = std::make_shared<Counters>();
  const Counters::Tally tally_{counters_};

  alignas(RTE_CACHE_LINE_SIZE) mutable std::mutex mutex_;
  std::shared_ptr<RuleSet> current_ = std::make_shared<RuleSet>();
  std::shared_ptr<RuleSet> staged_;
};

}  // namespace dpdk::classify
