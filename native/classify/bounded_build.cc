#include "classify/bounded_build.h"

#include <sys/mman.h>

#include <cerrno>
#include <cstdlib>
#include <exception>
#include <map>
#include <utility>

#include "eal/log.h"
#include "support/failure.h"
#include "support/imports.h"

namespace dpdk::classify {
namespace {

constexpr const char* kOperation = "rte_acl_build";
constexpr const char* kSimplify = "use fewer rules that overlap, each open in a different field";
// The vector code indexes a table with signed 32-bit numbers.
constexpr size_t kMaxTable = INT32_MAX;

using Clock = std::chrono::steady_clock;

struct Attempt {
  const BuildBudget& budget;
  TableMemory& memory;
  Clock::time_point deadline;
  size_t taken = 0;
  std::exception_ptr failure = nullptr;
  // The size of each block of working memory.
  std::map<void*, size_t> scratch = {};

  void charge(size_t bytes) {
    const auto [megabytes, seconds] = budget.limits;
    if (budget.cancelled) {
      throw Failure(EBADF, kOperation, "the classifier is closed", "create a new one");
    }
    if ((taken += bytes) > megabytes << 20) {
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

  // An exception must not unwind through DPDK's frames.
  template <class Allocate>
  void* allocate(size_t bytes, Allocate from) noexcept {
    try {
      charge(bytes);
      return from();
    } catch (const std::exception&) {
      failure = std::current_exception();
      return nullptr;
    }
  }
};

// Null on a thread that uses rte_acl for something else.
thread_local Attempt* attempt = nullptr;

// rte_acl takes its working memory in blocks of 8 MB, and frees none until the build ends.
// They are mapped here, as calloc would touch all of each and then keep it in every thread's arena.
void* allocateScratch(size_t count, size_t size) {
  if (!attempt) return std::calloc(count, size);
  return attempt->allocate(count * size, [bytes = count * size]() -> void* {
    void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) return nullptr;
    attempt->scratch.emplace(block, bytes);
    return block;
  });
}

void freeScratch(void* block) {
  if (!attempt || !attempt->scratch.count(block)) return std::free(block);
  munmap(block, attempt->scratch.extract(block).mapped());
}

void* allocateTable(const char* type, size_t size, unsigned align, int socket) {
  if (!attempt) return rte_zmalloc_socket(type, size, align, socket);
  return attempt->allocate(size, [size] {
    if (size > kMaxTable) {
      throw Failure(ENOMEM, kOperation, "these rules make a table of over 2 GB", kSimplify);
    }
    attempt->memory = {std::make_unique<TableHeap>(size, "the classifier's table"), size};
    return attempt->memory.heap->allocate(size).release();
  });
}

void routeAllocations() {
  constexpr const char* kLibrary = "librte_acl.so";
  static const bool routed =
      redirectImport(kLibrary, "free", reinterpret_cast<void*>(freeScratch)) &&
      redirectImport(kLibrary, "calloc", reinterpret_cast<void*>(allocateScratch)) &&
      redirectImport(kLibrary, "rte_zmalloc_socket", reinterpret_cast<void*>(allocateTable));
  if (routed) return;
  throw Failure(ENOTSUP, kOperation, "the memory that this librte_acl takes cannot be limited",
                "use the distribution's shared DPDK libraries");
}

}  // namespace

void buildWithin(const BuildBudget& budget, rte_acl_ctx* context, rte_acl_config config,
                 TableMemory& memory) {
  routeAllocations();
  LogScope log;
  const Clock::time_point now = Clock::now();
  const Clock::time_point end = budget.started + std::chrono::seconds(budget.limits.seconds);
  // Any `max_size` makes DPDK split the rules into few large tries, which are searched up to twice
  // as fast. With none it makes small ones, which take less to build, so those get the second turn.
  const std::pair<size_t, Clock::time_point> turns[] = {{SIZE_MAX, now + (end - now) / 2},
                                                        {0, end}};
  int result = 0;
  std::exception_ptr failure;
  for (const auto& [maxSize, deadline] : turns) {
    Attempt current{budget, memory, deadline};
    config.max_size = maxSize;
    attempt = &current;
    result = rte_acl_build(context, &config);
    attempt = nullptr;
    if (result == 0) return;
    if (current.failure) failure = current.failure;
  }
  if (failure) std::rethrow_exception(failure);
  log.fail(result, kOperation, "these rules cannot be built", kSimplify);
}

}  // namespace dpdk::classify
