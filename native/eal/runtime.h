// The EAL. DPDK starts once per process, so it stays until exit; an `Eal` object is a session.
#pragma once

#include <cstddef>
#include <mutex>
#include <string>
#include <vector>

#include "support/crossing.h"

namespace dpdk {

// Runs rte_eal_init on a thread of its own, which it pins instead of the caller. Blocks.
void startRuntime(const std::vector<std::string>& argv);

enum class RuntimePhase { kFresh, kRunning, kFailed };
struct RuntimeState {
  RuntimePhase phase = RuntimePhase::kFresh;
  std::vector<std::string> argv;
  CROSSES(phase, argv)
};
RuntimeState runtimeState();

// Only one session is open at a time, in the whole process.
void claimSession();
void releaseSession();
void requireRuntime();

// Caps what this session may take from DPDK's heap. Zero is no cap.
void setMemoryBudget(size_t bytes);
// Throws ENOMEM unless `bytes` more fit in the budget.
void requireMemory(size_t bytes, const char* operation, const std::string& purpose);
// The bytes allocated in the EAL's own heaps.
size_t heapInUse();
extern const char* const kMoreMemoryRemedy;

// Held by background jobs that change devices or graphs, which DPDK leaves unsynchronised.
std::mutex& controlMutex();
// Held from checking that the heap has room until that room is taken.
std::mutex& heapMutex();

}  // namespace dpdk
