#include "rcu/defer_queue.h"

#include <rte_errno.h>

#include "eal/table_memory.h"
#include "support/failure.h"

namespace dpdk {
namespace {

// Not a member, as DPDK may still call back once a queue has been discarded.
thread_local unsigned reclaimed = 0;

}  // namespace

DeferQueue::DeferQueue(std::shared_ptr<Readers> readers, uint32_t size, uint32_t trigger,
                       uint32_t batch)
    : readers_(std::move(readers)) {
  std::string name = uniqueName();
  rte_rcu_qsbr_dq_parameters parameters{};
  parameters.name = name.c_str();
  parameters.flags = RTE_RCU_QSBR_DQ_MT_UNSAFE;
  parameters.size = size;
  parameters.esize = sizeof(uint64_t);
  parameters.trigger_reclaim_limit = trigger;
  parameters.max_reclaim_size = batch;
  parameters.free_fn = [](void*, void*, unsigned count) { reclaimed += count; };
  parameters.v = readers_->raw();

  const char* operation = "rte_rcu_qsbr_dq_create";
  TableHeap heap(0, "a defer queue");
  auto lock = heap.reserve(size_t{rte_align32pow2(size + 1)} * 16, operation);
  queue_ = rte_rcu_qsbr_dq_create(&parameters);
  if (!queue_) heap.refuse(operation);
}

unsigned DeferQueue::enqueue() {
  uint64_t unused = 0;
  reclaimed = 0;
  if (rte_rcu_qsbr_dq_enqueue(queue_, &unused) != 0) {
    throw Failure(ENOSPC, "rte_rcu_qsbr_dq_enqueue", "the defer queue is full");
  }
  return reclaimed;
}

unsigned DeferQueue::reclaim(uint32_t max) {
  reclaimed = 0;
  if (max > 0) rte_rcu_qsbr_dq_reclaim(queue_, max, nullptr, nullptr, nullptr);
  return reclaimed;
}

}  // namespace dpdk
