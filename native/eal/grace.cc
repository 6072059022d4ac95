#include "eal/grace.h"

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <mutex>
#include <thread>

#include "support/forever.h"

namespace dpdk {
namespace {

class Reclaimer {
 public:
  Reclaimer() {
    size_t size = rte_rcu_qsbr_get_memsize(RTE_MAX_LCORE);
    qsbr = static_cast<rte_rcu_qsbr*>(operator new(size, std::align_val_t{RTE_CACHE_LINE_SIZE}));
    rte_rcu_qsbr_init(qsbr, RTE_MAX_LCORE);
    std::thread([this] { run(); }).detach();
  }

  void add(std::shared_ptr<void> garbage) {
    uint64_t token = rte_rcu_qsbr_start(qsbr);
    if (rte_rcu_qsbr_check(qsbr, token, false)) return;
    std::lock_guard lock(mutex_);
    waiting_.push_back({token, std::move(garbage)});
    changed_.notify_all();
  }

  void awaitEmpty() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return waiting_.empty(); });
  }

  rte_rcu_qsbr* qsbr;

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
      while (!rte_rcu_qsbr_check(qsbr, oldest.token, false)) {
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

GraceReader::GraceReader(unsigned lcoreId) : qsbr_(forever<Reclaimer>().qsbr), id_(lcoreId) {
  rte_rcu_qsbr_thread_register(qsbr_, id_);
}

GraceReader::~GraceReader() {
  offline();
  rte_rcu_qsbr_thread_unregister(qsbr_, id_);
}

void startReclaimer() { forever<Reclaimer>(); }

void retire(std::shared_ptr<void> garbage) {
  if (garbage) forever<Reclaimer>().add(std::move(garbage));
}

void awaitRetired() { forever<Reclaimer>().awaitEmpty(); }

}  // namespace dpdk
