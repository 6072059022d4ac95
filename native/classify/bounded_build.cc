#include "classify/bounded_build.h"

#include <algorithm>
#include <cerrno>
#include <exception>
#include <utility>

#include "eal/log.h"
#include "eal/runtime.h"
#include "support/failure.h"
#include "workarounds/acl_limits.h"

namespace dpdk::classify {
namespace {

constexpr const char* kOperation = "rte_acl_build";
constexpr const char* kSimplify = "use fewer rules that overlap, each open in a different field";
// The vector code indexes a table with signed 32-bit numbers.
constexpr size_t kMaxTable = INT32_MAX;
// The working memory of crossing rules grows faster than their number. This many take some tens of
// megabytes at worst, and make a table of a few.
constexpr size_t kUnwatchedRules = 16, kUnwatchedTable = 8 << 20;

using Clock = std::chrono::steady_clock;

// Throws unless a build that has taken so many bytes may go on.
void requireWithin(const BuildBudget& budget, size_t taken, Clock::time_point deadline) {
  const auto [megabytes, seconds] = budget.limits;
  if (budget.cancelled) {
    throw Failure(EBADF, kOperation, "the classifier is closed", "create a new one");
  }
  if (taken > megabytes << 20) {
    throw Failure(ENOMEM, kOperation,
                  text("these rules need more than ", megabytes, " MB to build"),
                  text(kSimplify, ", or raise maxBuildMemory"));
  }
  if (Clock::now() > deadline) {
    throw Failure(ETIMEDOUT, kOperation,
                  text("these rules need more than ", seconds, " s to build"),
                  text(kSimplify, ", or raise buildTimeout"));
  }
}

Clock::time_point endOf(const BuildBudget& budget) {
  return budget.started + std::chrono::seconds(budget.limits.seconds);
}

class Attempt final : public workarounds::AclAllocator {
 public:
  Attempt(const BuildBudget& budget, TableMemory& memory, Clock::time_point deadline)
      : budget_(budget), memory_(memory), deadline_(deadline) {}

  bool allowWorkingMemory(size_t bytes) noexcept override {
    return succeeds([&] { charge(bytes); });
  }

  // This alone holds heapMutex(). The size is not known sooner.
  void* allocateTable(size_t bytes) noexcept override {
    void* table = nullptr;
    succeeds([&] {
      charge(bytes);
      if (bytes > kMaxTable) {
        throw Failure(ENOMEM, kOperation, "these rules make a table of over 2 GB", kSimplify);
      }
      memory_ = {std::make_unique<TableHeap>(bytes, "the classifier's table"), bytes};
      table = memory_.heap->allocate(bytes).release();
    });
    return table;
  }

  std::exception_ptr failure;

 private:
  void charge(size_t bytes) { requireWithin(budget_, taken_ += bytes, deadline_); }

  template <class Step>
  bool succeeds(Step step) noexcept {
    try {
      step();
      return true;
    } catch (const std::exception&) {
      failure = std::current_exception();
      return false;
    }
  }

  const BuildBudget& budget_;
  TableMemory& memory_;
  const Clock::time_point deadline_;
  size_t taken_ = 0;
};

int buildWatched(const BuildBudget& budget, rte_acl_ctx* context, rte_acl_config config,
                 TableMemory& memory) {
  const Clock::time_point now = Clock::now();
  const Clock::time_point end = endOf(budget);
  // Any `max_size` makes DPDK split the rules into few large tries, which are searched up to twice
  // as fast. With none it makes small ones, which take less to build, so those get the second turn.
  const std::pair<size_t, Clock::time_point> turns[] = {{SIZE_MAX, now + (end - now) / 2},
                                                        {0, end}};
  int result = 0;
  std::exception_ptr failure;
  for (const auto& [maxSize, deadline] : turns) {
    Attempt attempt(budget, memory, deadline);
    config.max_size = maxSize;
    result = workarounds::buildAcl(context, config, attempt);
    if (result == 0) return 0;
    if (attempt.failure) failure = attempt.failure;
  }
  if (failure) std::rethrow_exception(failure);
  return result;
}

// DPDK takes the table from the EAL's heap, at a moment that nobody else knows.
int buildUnwatched(const BuildBudget& budget, size_t taken, rte_acl_ctx* context,
                   const rte_acl_config& config, TableMemory& memory) {
  requireWithin(budget, taken, endOf(budget));
  std::lock_guard lock(heapMutex());
  requireMemory(kUnwatchedTable, kOperation, "the classifier's table");
  const size_t before = heapInUse();
  const int result = rte_acl_build(context, &config);
  memory.size = std::max(before, heapInUse()) - before;
  if (result != -ENOMEM) return result;
  throw Failure(ENOMEM, kOperation, "DPDK's heap has no room for the classifier's table",
                kMoreMemoryRemedy);
}

}  // namespace

size_t rulesPerContext() { return workarounds::canLimitAclBuilds() ? SIZE_MAX : kUnwatchedRules; }

void buildWithin(const BuildBudget& budget, size_t taken, rte_acl_ctx* context,
                 rte_acl_config config, TableMemory& memory) {
  LogScope log;
  const int result = workarounds::canLimitAclBuilds()
                         ? buildWatched(budget, context, config, memory)
                         : buildUnwatched(budget, taken, context, config, memory);
  if (result != 0) log.fail(result, kOperation, "these rules cannot be built", kSimplify);
}

}  // namespace dpdk::classify
