#pragma once

#include <memory>
#include <string>

#include "ethdev/port.h"

namespace dpdk {

// The Tx queues of one lcore, at most one a port, shared by all its tx nodes.
class TxQueues {
 public:
  explicit TxQueues(std::string owner) : owner_(std::move(owner)) {}

  // Throws when the port is stopped or has no free queue.
  const QueueClaim& claim(const std::shared_ptr<Port>& port) {
    auto& held = claims_[port->id()];
    if (!held) held = std::make_unique<QueueClaim>(port, kTx, std::nullopt, owner_);
    return *held;
  }

  // For a port that packets turn out to need, such as that of a route added later.
  const QueueClaim* tryClaim(uint16_t id) noexcept {
    if (claims_[id]) return claims_[id].get();
    try {
      auto port = Port::byId(id);
      return port && QueueClaim::possible(*port, kTx) ? &claim(port) : nullptr;
    } catch (const std::exception&) {
      return nullptr;
    }
  }

 private:
  std::string owner_;
  std::unique_ptr<QueueClaim> claims_[RTE_MAX_ETHPORTS];
};

}  // namespace dpdk
