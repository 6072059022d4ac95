// DPDK's log, redirected from stderr into a bounded queue.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "support/crossing.h"

namespace dpdk {

struct LogLine {
  int level;  // RTE_LOG_*
  std::string message;
  CROSSES(level, message)
};

// Must come before DPDK logs anything. Later calls do nothing.
void captureLog();
// `wake` is called, on any thread, when lines start to wait. Null removes it.
void setLogWaker(std::function<void()> wake);
std::vector<LogLine> takeLogLines();

// Collects the errors that DPDK logs on this thread, since they often name the only cause.
class LogScope {
 public:
  LogScope();
  ~LogScope();
  LogScope(const LogScope&) = delete;

  // Throws a Failure that says what went wrong, in our words and then in DPDK's.
  [[noreturn]] void fail(int code, const char* operation, const std::string& what,
                         const std::string& remedy = "") const;
  // Fails for a negative errno.
  void check(int result, const char* operation, const std::string& what,
             const std::string& remedy = "") const {
    if (result < 0) fail(result, operation, what, remedy);
  }

  void note(const std::string& line);

 private:
  LogScope* outer_;
  std::vector<std::string> lines_;
};

}  // namespace dpdk
