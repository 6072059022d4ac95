#include <climits>

#include "ethdev/tx_batch.h"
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
    TxBatch batch(limits_, std::nullopt);
    for (uint16_t i = 0; i < count; i++) {
      rte_mbuf* packet = packets[i];
      const Interface* interface = wiring.ofPort(packet->port).interface;
      Drop reason = admit(packet, interface, now);
      if (reason == Drop::kNone) {
        // For a trace, whose packet may be replaced by others.
        if (!goesAsItIs(packet, limits_)) show(Fate::kToLinux, 0, packets + i);
        reason = batch.add(packet);
      }
      if (reason != Drop::kNone) {
        drop(packet, reason);
        continue;
      }
      counters_.made += batch.size - 1;
      deliver(*interface->tap, batch.frames, std::exchange(batch.size, 0));
    }
    return count;
  }

 private:
  static TxLimits limitsOfTap() {
    TxLimits limits;
    limits.maxFrame = UINT32_MAX;
    limits.maxMbufs = IOV_MAX;
    return limits;
  }

  Drop admit(const rte_mbuf* packet, const Interface* interface, uint64_t now) {
    if (!interface || !interface->tap) return Drop::kNoProxy;
    if (!interface->up) return Drop::kLinkDown;
    if (packet->pkt_len < RTE_ETHER_HDR_LEN) return Drop::kTruncated;
    const WithTags whole(packet);
    const FrameStart start = startOf(whole.get());
    return policers_[packet->port].admit(start.data, start.size, now) ? Drop::kNone
                                                                      : Drop::kRateLimited;
  }

  void deliver(const TapDevice& tap, rte_mbuf** frames, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
      if (!tap.send(frames[i])) {
        drop(frames[i], Drop::kLinkDown);
        continue;
      }
      counters_.sent++;
      show(Fate::kToLinux, 0, frames + i);
      rte_pktmbuf_free(frames[i]);
    }
  }

  const TxLimits limits_ = limitsOfTap();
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
