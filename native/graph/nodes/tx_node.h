#pragma once

#include <optional>

#include "graph/node.h"

namespace dpdk {

// Sends each packet out of a fixed port, or else the port in its mbuf.
class TxNode final : public Node {
 public:
  // Claims a queue of each `expected` port now, so that a shortage is an error at start.
  TxNode(const Placement& placement, std::optional<uint16_t> fixedPort,
         const std::vector<std::shared_ptr<Port>>& expected);

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override;

 private:
  struct Outlet {
    TxLimits limits;  // admits nothing until the queue is claimed
    uint16_t queue = 0;
    uint16_t waiting = 0;
    bool odd = false;  // whether any of those cannot go as it is
    rte_mbuf* packets[kMaxBurst];
  };

  uint16_t portOf(const rte_mbuf* packet) const { return fixedPort_.value_or(packet->port); }
  Drop claim(uint16_t port);
  uint16_t runLength(rte_mbuf** packets, uint16_t count, uint16_t port) const;
  void sortAndSend(rte_mbuf** packets, uint16_t count);
  void fitAndSend(uint16_t port, rte_mbuf** packets, uint16_t count);
  void send(uint16_t port, PortFilter* filter, rte_mbuf** packets, uint16_t count);

  const std::optional<uint16_t> fixedPort_;
  TxQueues& queues_;
  Outlet outlets_[RTE_MAX_ETHPORTS];
  const TxQueues::User user_{queues_, [this](uint16_t port) { outlets_[port].limits = {}; }};
};

}  // namespace dpdk
