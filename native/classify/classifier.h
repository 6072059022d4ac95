#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <string_view>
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
  // `descriptions` has a line for each added rule.
  void stage(const std::vector<Rule>& added, std::vector<int32_t> deleted,
             std::string_view descriptions = "");
  // Returns the set that it replaced, which must be retired.
  std::shared_ptr<RuleSet> commit();
  // Makes the build under way, and any later one, fail at its next allocation.
  void cancelBuilds() { cancelled_ = true; }

  // For lcores, valid until their next quiescent state.
  const RuleSet& live() const { return *live_.load(std::memory_order_acquire); }
  // For other threads.
  std::shared_ptr<const RuleSet> current() const;

  const std::shared_ptr<Counters>& counters() const { return counters_; }
  // How often commit() has been called.
  uint64_t rebuilds() const { return rebuilds_; }
  // The same for each thread. Zero is for packets that match no rule.
  uint32_t numberOf(const std::string& label);

 private:
  void release() noexcept override;

  std::atomic<const RuleSet*> live_;
  std::atomic<bool> cancelled_{false};
  const BuildLimits limits_;
  const std::shared_ptr<Counters> counters_ = std::make_shared<Counters>();

  alignas(RTE_CACHE_LINE_SIZE) mutable std::mutex mutex_;
  std::shared_ptr<RuleSet> current_ = std::make_shared<RuleSet>();
  std::shared_ptr<RuleSet> staged_;
  std::atomic<uint64_t> rebuilds_{0};
  std::map<std::string, uint32_t> labels_;
};

}  // namespace dpdk::classify
