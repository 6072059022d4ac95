#include "ring/ring.h"

#include <algorithm>
#include <cstring>

namespace dpdk {
namespace {

// DPDK's own loops copy a word at a time, and memcpy is several times faster. Only single and hts
// sides have public calls that leave the copy to the caller, so the other two use the steps behind
// rte_ring_enqueue_burst_elem, which are alike in every supported release.
template <bool kEnqueue, class Copy>
__rte_always_inline unsigned move(rte_ring* ring, RingSide& side, unsigned size, unsigned count,
                                  bool all, Copy copy) {
  const auto behaviour = all ? RTE_RING_QUEUE_FIXED : RTE_RING_QUEUE_VARIABLE;
  auto copyFrom = [&](uint32_t head) {
    const size_t slot = head & ring->mask, first = std::min<size_t>(count, ring->size - slot);
    copy(slot * size, 0, first * size);
    if (first < count) copy(0, first * size, (count - first) * size);
  };
  uint32_t head, next, left;
  if (side.worksInPlace()) {
    RingSide::Turn turn(side, RingSide::Turn::kNative);
    rte_ring_zc_data runs;
    count =
        (kEnqueue ? all ? rte_ring_enqueue_zc_bulk_elem_start(ring, size, count, &runs, nullptr)
                        : rte_ring_enqueue_zc_burst_elem_start(ring, size, count, &runs, nullptr)
         : all ? rte_ring_dequeue_zc_bulk_elem_start(ring, size, count, &runs, nullptr)
                  : rte_ring_dequeue_zc_burst_elem_start(ring, size, count, &runs, nullptr));
    if (count == 0) return 0;
    // This thread alone has moved the head, so it started at the tail.
    copyFrom(kEnqueue ? ring->prod.tail : ring->cons.tail);
    kEnqueue ? rte_ring_enqueue_zc_elem_finish(ring, count)
             : rte_ring_dequeue_zc_elem_finish(ring, count);
  } else if (side.mode == SyncMode::kMulti) {
    count = kEnqueue ? __rte_ring_move_prod_head(ring, RTE_RING_SYNC_MT, count, behaviour, &head,
                                                 &next, &left)
                     : __rte_ring_move_cons_head(ring, RTE_RING_SYNC_MT, count, behaviour, &head,
                                                 &next, &left);
    if (count == 0) return 0;
    copyFrom(head);
    __rte_ring_update_tail(kEnqueue ? &ring->prod : &ring->cons, head, next, RTE_RING_SYNC_MT,
                           kEnqueue);
  } else {
    count = kEnqueue ? __rte_ring_rts_move_prod_head(ring, count, behaviour, &head, &left)
                     : __rte_ring_rts_move_cons_head(ring, count, behaviour, &head, &left);
    if (count == 0) return 0;
    copyFrom(head);
    __rte_ring_rts_update_tail(kEnqueue ? &ring->rts_prod : &ring->rts_cons);
  }
  return count;
}

}  // namespace

RingBase::RingBase(std::string name, const RingShape& wanted)
    : Shared(std::move(name)),
      shape(wanted),
      producer(shape.producer, "producer", label()),
      consumer(shape.consumer, "consumer", label()),
      raw_(std::make_shared<RawRing>(shape, label())),
      ring_(raw_->get()) {}

bool RingBase::wakeOnData(const Wake& wake) {
  doorbell_.arm(wake);
  return count() == 0 && !ended();
}

unsigned Ring::enqueue(const uint8_t* elements, unsigned count, bool all) {
  auto* slots = reinterpret_cast<uint8_t*>(ring_ + 1);
  count = move<true>(ring_, producer, shape.elementSize, count, all,
                     [=](size_t slot, size_t at, size_t bytes) {
                       std::memcpy(slots + slot, elements + at, bytes);
                     });
  if (count > 0) announce();
  return count;
}

unsigned Ring::dequeue(uint8_t* elements, unsigned count, bool all) {
  const auto* slots = reinterpret_cast<const uint8_t*>(ring_ + 1);
  return move<false>(ring_, consumer, shape.elementSize, count, all,
                     [=](size_t slot, size_t at, size_t bytes) {
                       std::memcpy(elements + at, slots + slot, bytes);
                     });
}

unsigned Ring::peek(uint8_t* elements, unsigned count) {
  consumer.requireInPlace("peek");
  RingSide::Turn turn(consumer, RingSide::Turn::kNative);
  count = rte_ring_dequeue_burst_elem_start(ring_, elements, shape.elementSize, count, nullptr);
  // With nothing started, finishing would end another thread's turn.
  if (count > 0) rte_ring_dequeue_elem_finish(ring_, 0);
  return count;
}

unsigned Ring::offer(const rte_ring_zc_data& runs, unsigned count, const InPlace& use) const {
  unsigned used =
      std::min(runs.n1, use(static_cast<uint8_t*>(runs.ptr1) - raw_->elements(), runs.n1));
  if (used < runs.n1 || used == count) return used;
  return used + std::min(count - used, use(0, count - used));
}

unsigned Ring::enqueueInPlace(unsigned max, const InPlace& use) {
  producer.requireInPlace("zero-copy");
  RingSide::Turn turn(producer, RingSide::Turn::kCallback);
  rte_ring_zc_data runs{};
  unsigned count =
      rte_ring_enqueue_zc_burst_elem_start(ring_, shape.elementSize, max, &runs, nullptr);
  if (count == 0) return 0;
  try {
    count = offer(runs, count, use);
  } catch (...) {
    rte_ring_enqueue_zc_elem_finish(ring_, 0);
    throw;
  }
  rte_ring_enqueue_zc_elem_finish(ring_, count);
  if (count > 0) announce();
  return count;
}

unsigned Ring::dequeueInPlace(unsigned max, const InPlace& use) {
  consumer.requireInPlace("zero-copy");
  RingSide::Turn turn(consumer, RingSide::Turn::kCallback);
  rte_ring_zc_data runs{};
  unsigned count =
      rte_ring_dequeue_zc_burst_elem_start(ring_, shape.elementSize, max, &runs, nullptr);
  if (count == 0) return 0;
  try {
    count = offer(runs, count, use);
  } catch (...) {
    rte_ring_dequeue_zc_elem_finish(ring_, 0);
    throw;
  }
  rte_ring_dequeue_zc_elem_finish(ring_, count);
  return count;
}

}  // namespace dpdk
