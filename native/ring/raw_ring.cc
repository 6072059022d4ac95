#include "ring/raw_ring.h"

#include "support/failure.h"

namespace dpdk {
namespace {

size_t bytesFor(const RingShape& shape) {
  if (shape.capacity == 0 || shape.elementSize == 0 || shape.elementSize % 4 != 0 ||
      size_t{shape.capacity} * shape.elementSize > RawRing::kMaxBytes) {
    throw Failure(EINVAL, "addon", "no ring has this shape");
  }
  return size_t{rte_align32pow2(shape.capacity + 1)} * shape.elementSize;
}

}  // namespace

RawRing::RawRing(const RingShape& shape, const std::string& label)
    : elementBytes_(bytesFor(shape)),
      heap_(sizeof(rte_ring) + elementBytes_, label),
      memory_(heap_.allocate(sizeof(rte_ring) + elementBytes_)) {
  constexpr unsigned kProducer[] = {RING_F_SP_ENQ, 0, RING_F_MP_RTS_ENQ, RING_F_MP_HTS_ENQ};
  constexpr unsigned kConsumer[] = {RING_F_SC_DEQ, 0, RING_F_MC_RTS_DEQ, RING_F_MC_HTS_DEQ};
  unsigned flags = RING_F_EXACT_SZ | kProducer[static_cast<unsigned>(shape.producer)] |
                   kConsumer[static_cast<unsigned>(shape.consumer)];
  if (int error = rte_ring_init(get(), uniqueName().c_str(), shape.capacity, flags)) {
    throw Failure(error, "rte_ring_init", text("cannot create ", label));
  }
}

}  // namespace dpdk
