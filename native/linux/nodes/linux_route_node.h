#pragma once

#include "graph/node.h"
#include "linux/icmp_errors.h"
#include "linux/mirror.h"
#include "linux/nodes/exit_cache.h"
#include "linux/nodes/held_packets.h"

namespace dpdk::kernel {

// Routes by a mirror of Linux's tables. What is for Linux itself, or only Linux can do, takes the
// second edge.
class LinuxRouteNode final : public Node {
 public:
  enum Edge : rte_edge_t { kForward, kLinux };
  enum Counter : uint8_t { kRouted, kHeld, kIcmpSent, kIcmpLimited, kFragmented };

  LinuxRouteNode(const Placement& placement, std::shared_ptr<Mirror> mirror, double icmpRate);

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override;
  uint32_t packetsPerWalk() const override { return HeldPackets::kMost + kFragmentsPerWalk; }
  void settle(Node* successor) override;

  // Once a walk, before any packet comes. Returns the number of packets that stopped waiting.
  uint16_t beginWalk() noexcept;
  bool holdsPackets() const { return !held_.entries.empty(); }

 private:
  static constexpr unsigned kBatch = 64, kFragmentsPerWalk = 1024;

  // A path of a route, and the interface that it leads through, if that is bound.
  struct Way {
    const Path* path;
    const Interface* interface;
  };

  void refresh();
  rte_mbuf** routeBatch(rte_mbuf** packets, unsigned count, rte_mbuf** first, rte_mbuf** out);
  template <Family family>
  bool takeKnownExit(rte_mbuf* packet, const Target* target);
  bool screen(rte_mbuf* packet);
  const Target* targetOf(Family family, Address address) const;
  uint32_t flowOf(const rte_mbuf* packet) const;
  Way choose(const Target& target, const rte_mbuf* packet) const;
  void route(rte_mbuf* packet, Family family, const Target* target);
  void sendInFragments(rte_mbuf* packet, uint32_t mtu, uint64_t dst, uint64_t src, uint16_t port);
  void refuse(rte_mbuf* packet, Family family, Drop reason, IcmpError error, uint32_t mtu = 0);
  Address sourceFor(const rte_mbuf* packet, Family family, Address sender) const;
  void hold(rte_mbuf* packet, const Key& neighbour, bool gateway);

  const Use<Mirror> mirror_;
  const RouteTable& table_;
  const Wiring* wiring_ = nullptr;
  NeighbourCache neighbours_;
  ExitCache exits_;
  HeldPackets held_, due_;
  uint64_t reviewedVersion_ = 0, nextReview_ = 0;
  unsigned fragmentsLeft_ = 0;
  const Rate icmpRate_;
  // Path MTU discovery has its own, so that a flood of other errors cannot stall it.
  TokenBucket icmp_, tooBig_;

  alignas(RTE_CACHE_LINE_SIZE) uint32_t ipv4Keys_[kBatch];
  alignas(RTE_CACHE_LINE_SIZE) uint8_t ipv6Keys_[kBatch * 16 + Fib::kKeySlack] = {};
  alignas(RTE_CACHE_LINE_SIZE) Hop hops_[2][kBatch];
};

// The source that gives a LinuxRouteNode its turn in every walk.
class HeldPacketsInlet final : public Node {
 public:
  explicit HeldPacketsInlet(LinuxRouteNode& owner) : owner_(owner) {}

  uint16_t process(rte_mbuf**, uint16_t) noexcept override { return owner_.beginWalk(); }
  bool needsPolling() const override { return owner_.holdsPackets(); }

 private:
  LinuxRouteNode& owner_;
};

}  // namespace dpdk::kernel
