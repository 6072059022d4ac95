#pragma once

#include <functional>
#include <vector>

#include "ring/raw_ring.h"
#include "support/doorbell.h"
#include "support/resource.h"
#include "workarounds/ring_copy.h"

namespace dpdk {

// What rings of elements and of packets have in common. Callers must have claimed their side.
class RingBase : public Resource {
 public:
  using Wake = Doorbell::Wake;

  RingBase(std::string label, const RingShape& shape);

  const RingShape shape;
  RingSide producer, consumer;

  unsigned count() const { return rte_ring_count(ring_); }
  // Has `wake` called once, from any thread, after the next enqueue or when the ring ends. Returns
  // false when there is no need to wait. The first wait on a ring can miss an enqueue that is under
  // way, so its caller must look again shortly after.
  bool wakeOnData(const Wake& wake);
  Doorbell& doorbell() { return doorbell_; }

 protected:
  void announce() { doorbell_.ring(); }
  void release() noexcept override { doorbell_.wakeAll(); }

  const std::shared_ptr<RawRing> raw_;
  rte_ring* const ring_;

 private:
  Doorbell doorbell_;
};

// A ring of plain elements. Counts are in elements, and `all` means all or none.
class Ring final : public RingBase {
 public:
  using RingBase::RingBase;

  unsigned enqueue(const uint8_t* elements, unsigned count, bool all);
  unsigned dequeue(uint8_t* elements, unsigned count, bool all);
  unsigned peek(uint8_t* elements, unsigned count);

  // Offers up to `max` slots to `use`, as one or two runs, each by its offset in memory(). That
  // returns how many it used. If it throws, the ring stays as it was.
  using InPlace = std::function<unsigned(size_t offset, unsigned count)>;
  unsigned enqueueInPlace(unsigned max, const InPlace& use);
  unsigned dequeueInPlace(unsigned max, const InPlace& use);
  const std::shared_ptr<RawRing>& memory() const { return raw_; }

 private:
  unsigned offer(const rte_ring_zc_data& runs, unsigned count, const InPlace& use) const;

  const workarounds::RingCopy ringCopy_;
};

}  // namespace dpdk
