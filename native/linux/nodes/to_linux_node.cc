#include "graph/node_kind.h"
#include "linux/proxy.h"
#include "packet/segments.h"

namespace dpdk::kernel {
namespace {

// Gives each frame to the interface of the port that it came by, as far as the rates allow.
class ToLinuxNode final : public Node {
 public:
  ToLinuxNode(const Placement& placement, std::shared_ptr<Proxy> proxy, const ClassRates& rates)
      : proxy_(std::move(proxy), placement.owner),
        policers_(RTE_MAX_ETHPORTS, Policer(rates, proxy_->sessions)) {}

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    const Wiring& wiring = proxy_->wiring();
    const uint64_t now = rte_rdtsc();
    for (uint16_t i = 0; i < count; i++) {
      const Drop reason = deliver(packets[i], wiring.ofPort(packets[i]->port).interface, now);
      if (reason != Drop::kNone) {
        drop(packets[i], reason);
        continue;
      }
      counters_.sent++;
      show(Fate::kToLinux, 0, packets + i);
      rte_pktmbuf_free(packets[i]);
    }
    return count;
  }

 private:
  Drop deliver(const rte_mbuf* packet, const Interface* interface, uint64_t now) {
    if (!interface || !interface->tap) return Drop::kNoProxy;
    if (!interface->up) return Drop::kLinkDown;
    if (packet->pkt_len < RTE_ETHER_HDR_LEN) return Drop::kTruncated;
    const FrameStart start = startOf(packet);
    if (!policers_[packet->port].admit(start.data, start.size, now)) return Drop::kRateLimited;
    return interface->tap->send(packet) ? Drop::kNone : Drop::kLinkDown;
  }

  const Use<Proxy> proxy_;
  std::vector<Policer> policers_;
};

struct ToLinuxRates {
  Within<double, 0, kHighestRate> neighbour, session, routing, other;
  CROSSES(neighbour, session, routing, other)
};

struct ToLinuxSettings {
  std::shared_ptr<Proxy> proxy;
  ToLinuxRates rates;
  CROSSES(proxy, rates)
};

const NodeKind kind("toLinux", [](ToLinuxSettings given, NodeSpec& spec) {
  requireEdges(spec, 0);
  ClassRates rates;
  rates[kNeighbourTraffic] = given.rates.neighbour;
  rates[kSessionTraffic] = given.rates.session;
  rates[kRoutingTraffic] = given.rates.routing;
  rates[kOtherTraffic] = given.rates.other;
  spec.make = [rates, proxy = given.proxy](auto& placement) {
    return std::make_unique<ToLinuxNode>(placement, proxy, rates);
  };
});

}  // namespace
}  // namespace dpdk::kernel
