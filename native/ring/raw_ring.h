#pragma once

#include <rte_ring.h>

#include "eal/table_memory.h"
#include "ring/side.h"
#include "support/crossing.h"

namespace dpdk {

struct RingShape {
  uint32_t capacity;
  uint32_t elementSize;
  SyncMode producer;
  SyncMode consumer;
  CROSSES(capacity, elementSize, producer, consumer)
};

// An rte_ring of exact capacity, and its memory. It takes none of DPDK's few memory zones.
class RawRing {
 public:
  static constexpr size_t kMaxBytes = size_t{1} << 30;

  RawRing(const RingShape& shape, const std::string& label);

  rte_ring* get() const { return reinterpret_cast<rte_ring*>(memory_.get()); }
  uint8_t* elements() const { return memory_.get() + sizeof(rte_ring); }
  size_t elementBytes() const { return elementBytes_; }

 private:
  const size_t elementBytes_;
  const TableHeap heap_;
  const DpdkMemory memory_;
};

}  // namespace dpdk
