// An rte_timer that a driver starts from one of Node's threads falls to the main lcore, and runs
// only if that calls rte_timer_manage.
#pragma once

namespace dpdk {

// The main lcore's work for good. It sleeps while no TimerUse exists.
[[noreturn]] void serveTimers();

class TimerUse {
 public:
  TimerUse();
  ~TimerUse();
  TimerUse(const TimerUse&) = delete;
};

}  // namespace dpdk
