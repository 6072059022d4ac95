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
};

// The Tx queues of one lcore in one generation, at most one a port, shared by its nodes.
class TxQueues {
 public:
  TxQueues(Claims& claims, unsigned lcore) : claims_(claims), lcore_(lcore) {}

  void claim(const std::shared_ptr<Port>& port) {
    if (!held_[port->id()]) held_[port->id()] = claims_.tx(port, lcore_);
  }

  // For a port that packets turn out to need, such as that of a route added later.
  const QueueClaim* tryClaim(uint16_t id) noexcept {
    if (!held_[id]) held_[id] = claims_.tryTx(id, lcore_);
    return held_[id].get();
  }

 private:
  Claims& claims_;
  const unsigned lcore_;
  SharedClaim held_[RTE_MAX_ETHPORTS];
};

}  // namespace dpdk
