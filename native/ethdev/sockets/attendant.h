// A thread that waits for a peer, so that no other thread ever has to.
#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include "support/owned_fd.h"

namespace dpdk {

class Attendant {
 public:
  static constexpr int kRetryMs = 100;

  // `subject` starts its lines in the log.
  explicit Attendant(std::string subject);
  ~Attendant() { stop(); }

  // Calls `round` again and again until stop(). What that throws is logged, and delays the next.
  void start(std::function<void()> round);
  // Waits for the round to come to its next wait(), which ends it.
  void stop() noexcept;
  // Lets the round run to its end, and makes it the last. It must keep this object alive.
  void abandon() noexcept;
  // Ends a wait() early.
  void wake() noexcept;

  // The rest is for the thread itself.
  // Returns the first of these to be readable, or -1 when woken or out of time. -1 is never ready.
  int wait(const std::vector<int>& fds, int limitMs = -1);
  // A peer that tries again and again would repeat itself, so a line is logged once in a row.
  void warn(const std::string& line);
  void forgetWarning() { warning_.clear(); }

 private:
  struct Stopped {};

  void run(const std::function<void()>& round);

  const std::string subject_;
  const OwnedFd bell_;
  std::atomic<bool> stopping_{false}, abandoned_{false};
  std::string warning_;
  std::thread thread_;
};

}  // namespace dpdk
