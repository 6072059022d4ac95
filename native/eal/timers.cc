#include "eal/timers.h"

#include <rte_timer.h>

#include <condition_variable>
#include <mutex>

#include "support/forever.h"

namespace dpdk {
namespace {

// A watchdog's period is a second.
constexpr std::chrono::milliseconds kTick{100};

struct Timers {
  std::mutex mutex;
  std::condition_variable wanted;
  unsigned uses = 0;
};

}  // namespace

void serveTimers() {
  auto& timers = forever<Timers>();
  for (std::unique_lock lock(timers.mutex);; timers.wanted.wait_for(lock, kTick)) {
    timers.wanted.wait(lock, [&] { return timers.uses > 0; });
    rte_timer_manage();
  }
}

TimerUse::TimerUse() {
  auto& timers = forever<Timers>();
  std::lock_guard lock(timers.mutex);
  timers.uses++;
  timers.wanted.notify_one();
}

TimerUse::~TimerUse() {
  auto& timers = forever<Timers>();
  std::lock_guard lock(timers.mutex);
  timers.uses--;
}

}  // namespace dpdk
