#pragma once

#include <memory>
#include <vector>

#include "flow/engine/headers.h"
#include "flow/packed.h"
#include "thash/toeplitz.h"

namespace dpdk::flow {

// The rss action.
class Spread {
 public:
  // Throws the reason, as std::invalid_argument, for what it cannot do.
  explicit Spread(const Image& conf);

  // Empty for all of the port's.
  const std::vector<uint16_t>& queues() const { return queues_; }
  // Also gives the packet its hash. One of no chosen type has none, and goes to the first queue.
  uint16_t queueFor(rte_mbuf* packet, uint16_t portQueues) const;

 private:
  uint64_t types_;
  bool inner_;
  rte_eth_hash_function function_;
  std::vector<uint16_t> queues_;
  std::shared_ptr<const OwnedToeplitz> toeplitz_;
};

}  // namespace dpdk::flow
