// A thread for short jobs that can wait neither for JavaScript nor for an lcore.
#pragma once

#include <chrono>
#include <functional>

namespace dpdk {

// Starts the thread, on the caller's CPUs.
void startChores();
// Jobs run one at a time, so none may wait for controlMutex(). One that throws is just over.
void postChore(std::chrono::milliseconds delay, std::function<void()> job);
bool onChoreThread();

}  // namespace dpdk
