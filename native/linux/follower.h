#pragma once

#include <atomic>
#include <chrono>
#include <deque>
#include <future>
#include <mutex>
#include <thread>

#include "linux/rtnl_socket.h"
#include "linux/state.h"
#include "support/owned_fd.h"

namespace dpdk::kernel {

// A thread that keeps a State equal to Linux's. It applies events as they come, and dumps a subject
// again whenever events may have been lost or left unsent.
class Follower {
 public:
  // Called on the thread.
  class Listener {
   public:
    virtual void changed(const std::vector<Change>& changes) = 0;
    // After nudge(), and soon even during a dump.
    virtual void nudged(RequestSocket& socket) = 0;
    // The thread tries again by itself.
    virtual void failed(const Failure& failure) = 0;

   protected:
    ~Listener() = default;
  };

  Follower(int bufferBytes, Listener& listener);
  ~Follower() { stop(); }

  void start();
  void stop();
  void nudge() noexcept;
  // Runs a task on the thread, once the state has all that Linux had at this call. Blocks.
  void run(std::function<void()> task);

  // Only for the thread.
  const State& state() const { return state_; }

  uint64_t overflows() const { return overflows_; }
  uint64_t dumps() const { return dumps_; }

 private:
  using Clock = std::chrono::steady_clock;
  struct Task {
    std::function<void()> body;
    std::promise<void> done;
  };
  // What happens to a subject while it is being dumped.
  struct Recording {
    Subject subject;
    std::vector<Update> events;
    bool lost = false;

    bool disturbed() const { return lost || !events.empty(); }
  };

  void loop();
  void turn();
  void sleep();
  void runTasks(std::deque<Task> tasks);
  size_t service();
  void take(const nlmsghdr& message);
  void catchUp();
  void dumpAgain(Subject subject);
  bool replay(const Recording& recording, Table& dump);
  void commit(Subject subject, const Table& dump, bool whole);

  Listener& listener_;
  EventSocket events_;
  RequestSocket requests_;
  const OwnedFd bell_;
  std::thread thread_;

  State state_;
  std::vector<Change> changes_;
  std::optional<Recording> recording_;
  // Subjects that may be wrong, and those whose last dump may have skipped something.
  Subjects outdated_ = kAllSubjects, unconfirmed_ = 0;
  std::array<std::set<Key>, kSubjectCount> missedOnce_;
  Clock::time_point nextDump_, nextConfirmation_;
  Clock::duration confirmationDelay_{};

  std::mutex mutex_;
  std::deque<Task> tasks_;
  std::atomic<bool> stopping_{false}, nudged_{false};
  std::atomic<uint64_t> overflows_{0}, dumps_{0};
};

}  // namespace dpdk::kernel
