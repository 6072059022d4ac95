#include "eal/chores.h"

#include <pthread.h>

#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "support/forever.h"

namespace dpdk {
namespace {

using Clock = std::chrono::steady_clock;

thread_local bool isChoreThread = false;

class Chores {
 public:
  Chores() {
    std::thread([this] { run(); }).detach();
  }

  void add(Clock::time_point when, std::function<void()> job) {
    std::lock_guard lock(mutex_);
    jobs_.emplace(when, std::move(job));
    changed_.notify_one();
  }

 private:
  std::function<void()> next() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return !jobs_.empty(); });
    while (jobs_.begin()->first > Clock::now()) changed_.wait_until(lock, jobs_.begin()->first);
    return std::move(jobs_.extract(jobs_.begin()).mapped());
  }

  [[noreturn]] void run() {
    pthread_setname_np(pthread_self(), "dpdk-chores");
    isChoreThread = true;
    for (;;) {
      try {
        next()();
      } catch (const std::exception&) {
        continue;
      }
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::multimap<Clock::time_point, std::function<void()>> jobs_;
};

}  // namespace

void startChores() { forever<Chores>(); }

void postChore(std::chrono::milliseconds delay, std::function<void()> job) {
  forever<Chores>().add(Clock::now() + delay, std::move(job));
}

bool onChoreThread() { return isChoreThread; }

}  // namespace dpdk
