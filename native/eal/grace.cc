#include "eal/grace.h"

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "support/forever.h"

namespace dpdk {
namespace {

class Reclaimer {
 public:
  Reclaimer() {
    std::thread([this] { run(); }).detach();
  }

  void add(std::shared_ptr<void> garbage) {
    uint64_t token = qsbr.start();
    if (qsbr.passed(token)) return;
    std::lock_guard lock(mutex_);
    waiting_.push_back({token, std::move(garbage)});
    changed_.notify_all();
  }

  void awaitEmpty() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return waiting_.empty(); });
  }

  Qsbr qsbr{RTE_MAX_LCORE + 1};
  std::mutex backgroundTurn;

 private:
  struct Entry {
    uint64_t token;
    std::shared_ptr<void> garbage;
  };

  [[noreturn]] void run() {
    pthread_setname_np(pthread_self(), "dpdk-reclaim");
    std::unique_lock lock(mutex_);
    for (;;) {
      changed_.wait(lock, [this] { return !waiting_.empty(); });
      Entry oldest = std::move(waiting_.front());
      lock.unlock();
      while (!qsbr.passed(oldest.token)) {
        std::this_thread::sleep_for(std::chrono::microseconds(200));
      }
      oldest.garbage.reset();
      lock.lock();
      waiting_.pop_front();
      changed_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Entry> waiting_;
};

}  // namespace

Qsbr& lcoreGrace() { return forever<Reclaimer>().qsbr; }

BackgroundReader::BackgroundReader()
    : turn_(forever<Reclaimer>().backgroundTurn), reader_(lcoreGrace(), RTE_MAX_LCORE) {
  reader_.online();
}

void startReclaimer() { forever<Reclaimer>(); }

void retire(std::shared_ptr<void> garbage) {
  if (garbage) forever<Reclaimer>().add(std::move(garbage));
}

void awaitGrace() {
  const uint64_t token = lcoreGrace().start();
  while (!lcoreGrace().passed(token)) std::this_thread::sleep_for(std::chrono::microseconds(20));
}

void awaitRetired() { forever<Reclaimer>().awaitEmpty(); }

}  // namespace dpdk
