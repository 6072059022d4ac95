#pragma once

#include "rcu/readers.h"

namespace dpdk {

// An rte_rcu_qsbr_dq of one thread's. Its entries come due in order and JavaScript keeps their
// values, so each call only returns how many it reclaimed.
class DeferQueue {
 public:
  static constexpr uint32_t kMaxSize = 1 << 22;

  DeferQueue(std::shared_ptr<Readers> readers, uint32_t size, uint32_t trigger, uint32_t batch);
  ~DeferQueue() { readers_->discard(queue_); }
  DeferQueue(const DeferQueue&) = delete;

  unsigned enqueue();
  unsigned reclaim(uint32_t max);

 private:
  const std::shared_ptr<Readers> readers_;
  rte_rcu_qsbr_dq* queue_;
};

}  // namespace dpdk
