#include "eal/runtime.h"

#include <pthread.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_malloc.h>
#include <unistd.h>

#include <atomic>
#include <cstring>
#include <future>
#include <thread>

#include "eal/chores.h"
#include "eal/grace.h"
#include "eal/log.h"
#include "eal/timers.h"
#include "support/failure.h"
#include "support/forever.h"
#include "workarounds/close_on_exec.h"

namespace dpdk {
namespace {

struct Runtime {
  std::mutex mutex;
  RuntimeState state;
  std::atomic<bool> sessionOpen{false};
  std::atomic<size_t> budget{0};
  std::mutex control;
  std::mutex heap;
};

void initEal(const std::vector<std::string>& argv) {
  // DPDK may keep pointers into its arguments.
  auto* pointers = new char*[argv.size() + 1]();
  for (size_t i = 0; i < argv.size(); i++) pointers[i] = strdup(argv[i].c_str());

  captureLog();
  const workarounds::CloseOnExec descriptors(workarounds::CloseOnExec::kLoad);
  LogScope log;
  if (rte_eal_init(argv.size(), pointers) < 0) {
    log.fail(rte_errno ? rte_errno : EINVAL, "rte_eal_init", "the EAL did not start",
             "correct the cause and start a new process, as DPDK can be started only once");
  }
}

void recordStart(RuntimeState state) {
  auto& runtime = forever<Runtime>();
  std::lock_guard lock(runtime.mutex);
  runtime.state = std::move(state);
}

}  // namespace

const char* const kMoreMemoryRemedy =
    "reserve more hugepages, or without them raise `memory` in Eal.init (-m); "
    "or use smaller pools and fewer queues; \"npx node-dpdk doctor\" checks this machine";

void startRuntime(const std::vector<std::string>& argv) {
  if (runtimeState().phase != RuntimePhase::kFresh) {
    throw Failure(EALREADY, "rte_eal_init", "DPDK can be started only once in a process");
  }
  startReclaimer();
  startChores();
  std::packaged_task<void()> init([argv] { initEal(argv); });
  auto done = init.get_future();
  std::thread([init = std::move(init)]() mutable {
    pthread_setname_np(pthread_self(), "dpdk-main");
    init();
    // DPDK keeps this thread's id as its main lcore.
    serveTimers();
  }).detach();
  try {
    done.get();
  } catch (const std::exception&) {
    recordStart({RuntimePhase::kFailed, argv});
    throw;
  }
  recordStart({RuntimePhase::kRunning, argv});
}

RuntimeState runtimeState() {
  auto& runtime = forever<Runtime>();
  std::lock_guard lock(runtime.mutex);
  return runtime.state;
}

void claimSession() {
  if (forever<Runtime>().sessionOpen.exchange(true)) {
    throw Failure(EALREADY, "Eal.init", "an Eal is already open in this process",
                  "use that one, or await its close() first");
  }
}

void releaseSession() { forever<Runtime>().sessionOpen = false; }

void requireRuntime() {
  if (runtimeState().phase != RuntimePhase::kRunning) {
    throw Failure(EBADF, "addon", "the EAL is not running", "await Eal.init() first");
  }
}

void setMemoryBudget(size_t bytes) { forever<Runtime>().budget = bytes; }

size_t heapInUse() {
  size_t used = 0;
  for (unsigned i = 0; i < rte_socket_count(); i++) {
    rte_malloc_socket_stats stats{};
    rte_malloc_get_socket_stats(rte_socket_id_by_idx(i), &stats);
    used += stats.heap_allocsz_bytes;
  }
  return used;
}

void requireMemory(size_t bytes, const char* operation, const std::string& purpose) {
  size_t budget = forever<Runtime>().budget;
  if (budget == 0) return;
  size_t left = budget - std::min(budget, heapInUse());
  if (bytes <= left) return;
  throw Failure(ENOMEM, operation,
                text(purpose, " needs ", (bytes >> 20) + 1, " MB of memory, and ", left >> 20,
                     " of the EAL's ", budget >> 20, " MB are free"),
                kMoreMemoryRemedy);
}

std::mutex& controlMutex() { return forever<Runtime>().control; }
std::mutex& heapMutex() { return forever<Runtime>().heap; }

}  // namespace dpdk
