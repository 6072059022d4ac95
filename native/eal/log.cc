#include "eal/log.h"

#include <rte_errno.h>
#include <rte_log.h>

#include <cstdio>
#include <mutex>

#include "support/failure.h"
#include "support/forever.h"

namespace dpdk {
namespace {

constexpr size_t kMaxWaitingLines = 4096;
constexpr size_t kMaxLinesInError = 4;

struct LogQueue {
  std::mutex mutex;
  std::vector<LogLine> lines;
  size_t lost = 0;
  std::function<void()> wake;
};

thread_local LogScope* innermostScope = nullptr;

ssize_t onLogWrite(void*, const char* data, size_t size) noexcept {
  std::string message(data, size);
  message.erase(message.find_last_not_of(" \n") + 1);
  if (message.empty()) return size;
  int level = rte_log_cur_msg_loglevel();
  if (innermostScope && level <= static_cast<int>(RTE_LOG_WARNING)) innermostScope->note(message);

  auto& queue = forever<LogQueue>();
  std::lock_guard lock(queue.mutex);
  if (queue.lines.size() >= kMaxWaitingLines) {
    queue.lost++;
    return size;
  }
  queue.lines.push_back({level, std::move(message)});
  if (queue.lines.size() == 1 && queue.wake) queue.wake();
  return size;
}

}  // namespace

void captureLog() {
  static FILE* const stream = fopencookie(nullptr, "w", {nullptr, onLogWrite, nullptr, nullptr});
  rte_openlog_stream(stream);
}

void setLogWaker(std::function<void()> wake) {
  auto& queue = forever<LogQueue>();
  std::lock_guard lock(queue.mutex);
  queue.wake = std::move(wake);
}

std::vector<LogLine> takeLogLines() {
  auto& queue = forever<LogQueue>();
  std::lock_guard lock(queue.mutex);
  if (size_t lost = std::exchange(queue.lost, 0)) {
    queue.lines.push_back({RTE_LOG_WARNING, text(lost, " log lines came too fast and were lost")});
  }
  return std::exchange(queue.lines, {});
}

LogScope::LogScope() : outer_(std::exchange(innermostScope, this)) {}
LogScope::~LogScope() { innermostScope = outer_; }

void LogScope::note(const std::string& line) {
  if (lines_.size() < kMaxLinesInError) lines_.push_back(line);
}

void LogScope::fail(int code, const char* operation, const std::string& what,
                    const std::string& remedy) const {
  std::string said;
  for (const auto& line : lines_) said += text(said.empty() ? "" : "; ", line);
  if (said.empty()) said = rte_strerror(code < 0 ? -code : code);
  throw Failure(code, operation, text(what, " (", said, ")"), remedy);
}

}  // namespace dpdk
