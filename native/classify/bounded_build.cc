#include "classify/bounded_build.h"

#include <rte_lcore.h>

#include <algorithm>
#include <cerrno>
#include <exception>
#include <utility>

#include "eal/log.h"
#include "support/failure.h"
#include "workarounds/acl_limits.h"

namespace dpdk::classify {
namespace {

constexpr const char* kOperation = "rte_acl_build";
constexpr const char* kSimplify = "use fewer rules that overlap, each open in a different field";
// The vector code indexes a table with signed 32-bit numbers.
constexpr size_t kMaxTable = INT32_MAX;
// For a build that nothing can stop. With no `max_size`, DPDK ends a trie at the first rule that
// adds over 2048 nodes to it, so the memory that it takes is in proportion to the rules.
constexpr size_t kMegabytesPerRule = 2;

using Clock = std::chrono::steady_clock;

void requireOpen(const BuildBudget& budget) {
  if (!budget.cancelled) return;
  throw Failure(EBADF, kOperation, "the classifier is closed", "create a new one");
}

void requireIndexable(size_t bytes) {
  if (bytes <= kMaxTable) return;
  throw Failure(ENOMEM, kOperation, "these rules make a table of over 2 GB", kSimplify);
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
      requireIndexable(bytes);
      memory_ = {std::make_unique<TableHeap>(bytes, "the classifier's table"), bytes};
      table = memory_.heap->allocate(bytes).release();
    });
    return table;
  }

  std::exception_ptr failure;

 private:
  void charge(size_t bytes) {
    const auto [megabytes, seconds] = budget_.limits;
    requireOpen(budget_);
    if ((taken_ += bytes) > megabytes << 20) {
      throw Failure(ENOMEM, kOperation,
                    text("these rules need more than ", megabytes, " MB to build"),
                    text(kSimplify, ", or raise maxBuildMemory"));
    }
    if (Clock::now() > deadline_) {
      throw Failure(ETIMEDOUT, kOperation,
                    text("these rules need more than ", seconds, " s to build"),
                    text(kSimplify, ", or raise buildTimeout"));
    }
  }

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
  const Clock::time_point end = budget.started + std::chrono::seconds(budget.limits.seconds);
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

size_t bytesAllocated(int socket) {
  size_t bytes = 0;
  for (unsigned i = 0; i < (socket == SOCKET_ID_ANY ? rte_socket_count() : 1); i++) {
    rte_malloc_socket_stats stats{};
    rte_malloc_get_socket_stats(socket == SOCKET_ID_ANY ? rte_socket_id_by_idx(i) : socket, &stats);
    bytes += stats.heap_allocsz_bytes;
  }
  return bytes;
}

// DPDK takes the table from the context's heap, at a moment that nobody else knows.
int buildUnwatched(const BuildBudget& budget, rte_acl_ctx* context, const TableHeap& heap,
                   const rte_acl_config& config, TableMemory& memory) {
  requireOpen(budget);
  std::unique_lock<std::mutex> lock;
  if (heap.socket() == SOCKET_ID_ANY) lock = heap.reserve(0, kOperation);
  const size_t before = bytesAllocated(heap.socket());
  const int result = rte_acl_build(context, &config);
  memory.size = std::max(before, bytesAllocated(heap.socket())) - before;
  requireIndexable(memory.size);
  return result;
}

}  // namespace

size_t roomForTable(const BuildBudget& budget, size_t rules) {
  if (workarounds::canLimitAclBuilds()) return 0;
  const size_t megabytes = budget.limits.megabytes;
  if (rules * kMegabytesPerRule <= megabytes)
    return std::min(kMaxTable, rules * kMegabytesPerRule << 20);
  throw Failure(
      ENOMEM, kOperation,
      text("without the acl-limits workaround, ", megabytes, " MB are safe for only ",
           megabytes / kMegabytesPerRule, " rules of one IP version, and there are ", rules),
      "use fewer rules, or raise maxBuildMemory; \"npx node-dpdk doctor\" says why the workaround "
      "is off");
}

void buildWithin(const BuildBudget& budget, rte_acl_ctx* context, const TableHeap& heap,
                 rte_acl_config config, TableMemory& memory) {
  LogScope log;
  const int result = workarounds::canLimitAclBuilds()
                         ? buildWatched(budget, context, config, memory)
                         : buildUnwatched(budget, context, heap, config, memory);
  if (result != 0) log.fail(result, kOperation, "these rules cannot be built", kSimplify);
}

}  // namespace dpdk::classify
