#include "ring/ring.h"

#include <algorithm>
#include <cstring>

namespace dpdk {
namespace {

// Here and below, `Byte` is const for an enqueue.
template <class Byte>
__rte_noinline unsigned moveByDpdk(rte_ring* ring, Byte* elements, unsigned size, unsigned count,
                                   bool all) {
  if constexpr (std::is_const_v<Byte>) {
    return all ? rte_ring_enqueue_bulk_elem(ring, elements, size, count, nullptr)
               : rte_ring_enqueue_burst_elem(ring, elements, size, count, nullptr);
  } else {
    return all ? rte_ring_dequeue_bulk_elem(ring, elements, size, count, nullptr)
               : rte_ring_dequeue_burst_elem(ring, elements, size, count, nullptr);
  }
}

// DPDK's own loops copy a word at a time, and memcpy is several times faster.
template <class Byte>
__rte_always_inline unsigned move(rte_ring* ring, RingSide& side,
                                  const workarounds::RingCopy& ringCopy, Byte* elements,
                                  unsigned size, unsigned count, bool all) {
  constexpr bool kEnqueue = std::is_const_v<Byte>;
  auto copyRun = [=](void* slots, size_t first, size_t number) {
    if constexpr (kEnqueue) {
      std::memcpy(slots, elements + first * size, number * size);
    } else {
      std::memcpy(elements + first * size, slots, number * size);
    }
  };
  auto copy = [=](const rte_ring_zc_data& runs, unsigned total) {
    copyRun(runs.ptr1, 0, runs.n1);
    if (runs.n1 < total) copyRun(runs.ptr2, runs.n1, total - runs.n1);
  };
  if (!side.worksInPlace()) {
    const std::optional<unsigned> moved =
        ringCopy.move<kEnqueue>(ring, side.mode == SyncMode::kRts, size, count, all, copy);
    return moved ? *moved : moveByDpdk(ring, elements, size, count, all);
  }
  RingSide::Turn turn(side, RingSide::Turn::kNative);
  rte_ring_zc_data runs{};
  count = (kEnqueue ? all ? rte_ring_enqueue_zc_bulk_elem_start(ring, size, count, &runs, nullptr)
                          : rte_ring_enqueue_zc_burst_elem_start(ring, size, count, &runs, nullptr)
           : all ? rte_ring_dequeue_zc_bulk_elem_start(ring, size, count, &runs, nullptr)
                    : rte_ring_dequeue_zc_burst_elem_start(ring, size, count, &runs, nullptr));
  if (count == 0) return 0;
  copy(runs, count);
  kEnqueue ? rte_ring_enqueue_zc_elem_finish(ring, count)
           : rte_ring_dequeue_zc_elem_finish(ring, count);
  return count;
}

}  // namespace

RingBase::RingBase(std::string name, const RingShape& wanted)
    : Resource(std::move(name)),
      shape(wanted),
      producer(shape.producer, "producer", label()),
      consumer(shape.consumer, "consumer", label()),
      raw_(std::make_shared<RawRing>(shape, label())),
      ring_(raw_->get()) {}

bool RingBase::wakeOnData(const Wake& wake) {
  doorbell_.arm(wake);
  return count() == 0 && !closed();
}

unsigned Ring::enqueue(const uint8_t* elements, unsigned count, bool all) {
  count = move(ring_, producer, ringCopy_, elements, shape.elementSize, count, all);
  if (count > 0) announce();
  return count;
}

unsigned Ring::dequeue(uint8_t* elements, unsigned count, bool all) {
  return move(ring_, consumer, ringCopy_, elements, shape.elementSize, count, all);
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
