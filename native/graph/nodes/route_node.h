#pragma once

#include "graph/node.h"
#include "route/route_table.h"

namespace dpdk {

// Forwards IPv4 and IPv6 to edge 0, in the order received, with the egress port in the mbuf.
class RouteNode final : public Node {
 public:
  RouteNode(const Placement& placement, std::shared_ptr<RouteTable> table)
      : table_(std::move(table), placement.owner) {}

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override;

 private:
  // Few enough that a batch's headers stay in the L1 cache between its two passes.
  static constexpr unsigned kBatch = 64;

  rte_mbuf** routeBatch(rte_mbuf** packets, unsigned count, rte_mbuf** out);
  template <Family family>
  bool forward(rte_mbuf* packet, Hop hop);

  Use<RouteTable> table_;
  alignas(RTE_CACHE_LINE_SIZE) uint32_t ipv4Keys_[kBatch];
  alignas(RTE_CACHE_LINE_SIZE) uint8_t ipv6Keys_[kBatch * 16 + Fib::kKeySlack] = {};
  alignas(RTE_CACHE_LINE_SIZE) Hop hops_[2][kBatch];
};

}  // namespace dpdk
