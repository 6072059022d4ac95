#include "ring/ring.h"

#include <algorithm>
#include <cstring>

namespace dpdk {
namespace {

// DPDK's copy loops are meant for an element size that is known when they are compiled.
template <class Move>
__rte_always_inline unsigned bySize(unsigned size, Move move) {
  switch (size) {
    case 4:
      return move(std::integral_constant<unsigned, 4>());
    case 8:
      return move(std::integral_constant<unsigned, 8>());
    case 16:
      return move(std::integral_constant<unsigned, 16>());
    default:
      return move(size);
  }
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
  std::lock_guard lock(mutex_);
  auto stale = [&](const auto& entry) { return entry.expired() || entry.lock() == wake; };
  waiting_.erase(std::remove_if(waiting_.begin(), waiting_.end(), stale), waiting_.end());
  waiting_.push_back(wake);
  watched_ = true;
  armed_ = true;
  rte_atomic_thread_fence(__ATOMIC_SEQ_CST);
  return count() == 0 && !ended();
}

void RingBase::wakeAll() noexcept {
  std::lock_guard lock(mutex_);
  armed_ = false;
  for (const auto& entry : waiting_) {
    if (Wake wake = entry.lock()) (*wake)();
  }
  waiting_.clear();
}

// Where the mode allows, the copy is memcpy's, which is several times faster than DPDK's.
unsigned Ring::enqueue(const uint8_t* elements, unsigned count, bool all) {
  const size_t size = shape.elementSize;
  if (producer.worksInPlace()) {
    RingSide::Turn turn(producer, RingSide::Turn::kNative);
    rte_ring_zc_data runs{};
    count = all ? rte_ring_enqueue_zc_bulk_elem_start(ring_, size, count, &runs, nullptr)
                : rte_ring_enqueue_zc_burst_elem_start(ring_, size, count, &runs, nullptr);
    if (count == 0) return 0;
    std::memcpy(runs.ptr1, elements, runs.n1 * size);
    if (runs.n1 < count)
      std::memcpy(runs.ptr2, elements + runs.n1 * size, (count - runs.n1) * size);
    rte_ring_enqueue_zc_elem_finish(ring_, count);
  } else {
    count = bySize(size, [&](auto known) {
      return all ? rte_ring_enqueue_bulk_elem(ring_, elements, known, count, nullptr)
                 : rte_ring_enqueue_burst_elem(ring_, elements, known, count, nullptr);
    });
  }
  if (count > 0) announce();
  return count;
}

unsigned Ring::dequeue(uint8_t* elements, unsigned count, bool all) {
  const size_t size = shape.elementSize;
  if (!consumer.worksInPlace()) {
    return bySize(size, [&](auto known) {
      return all ? rte_ring_dequeue_bulk_elem(ring_, elements, known, count, nullptr)
                 : rte_ring_dequeue_burst_elem(ring_, elements, known, count, nullptr);
    });
  }
  RingSide::Turn turn(consumer, RingSide::Turn::kNative);
  rte_ring_zc_data runs{};
  count = all ? rte_ring_dequeue_zc_bulk_elem_start(ring_, size, count, &runs, nullptr)
              : rte_ring_dequeue_zc_burst_elem_start(ring_, size, count, &runs, nullptr);
  if (count == 0) return 0;
  std::memcpy(elements, runs.ptr1, runs.n1 * size);
  if (runs.n1 < count) std::memcpy(elements + runs.n1 * size, runs.ptr2, (count - runs.n1) * size);
  rte_ring_dequeue_zc_elem_finish(ring_, count);
  return count;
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
