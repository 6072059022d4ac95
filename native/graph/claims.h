#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <tuple>

#include "ethdev/port.h"

namespace dpdk {

using SharedClaim = std::shared_ptr<const QueueClaim>;

// The queues of a running graph. Its generations share a claim, so that an update never lets go of
// a queue that it goes on using.
class Claims {
 public:
  // Within one generation a queue still has only one user.
  SharedClaim rx(std::shared_ptr<Port> port, uint16_t queue, const std::string& owner,
                 uint64_t generation);
  SharedClaim tx(std::shared_ptr<Port> port, unsigned lcore);
  // Null when the port is stopped or has no free queue.
  SharedClaim tryTx(uint16_t port, unsigned lcore) noexcept;
  // An lcore holds its own while it walks. Whoever else has it may take its Tx queues away.
  std::mutex& slice(unsigned lcore) { return slices_[lcore]; }

 private:
  using Key = std::tuple<Direction, const Port*, unsigned>;
  struct Entry {
    std::unique_ptr<QueueClaim> claim;
    unsigned users;
    uint64_t generation;
  };

  SharedClaim share(const Key& key);

  std::mutex mutex_;
  std::map<Key, Entry> entries_;
  std::mutex slices_[RTE_MAX_LCORE];
};

}  // namespace dpdk
