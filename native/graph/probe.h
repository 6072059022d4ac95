// How tracing and capturing see packets leave a node.
#pragma once

#include <rte_mbuf.h>

#include <string>
#include <vector>

namespace dpdk {

enum class Fate : uint8_t {
  kEdge,        // detail: the edge
  kReceived,    // by a loop, which goes on with it
  kHandedOver,  // detail: the lcore
  kHeld,
  // From here on the graph is done with it. A node may correct one of these within the same call.
  kDropped,  // detail: the Drop
  kSent,     // detail: the port
  kEnqueued,
  kToLinux,
  kFragmented,
  kMerged,
};

// One node on one lcore.
struct Site {
  std::string node;
  std::vector<std::string> labels, targets;  // by edge
  unsigned lcore = 0;
  bool source = false;  // packets enter the graph here
};

// Called on lcores, within a walk.
class Probe {
 public:
  virtual ~Probe() = default;
  virtual bool wants(const Site& site) const = 0;
  // The packets are still the node's.
  virtual void see(const Site& site, Fate fate, unsigned detail, rte_mbuf* const* packets,
                   unsigned count) noexcept = 0;
  virtual void walked(unsigned /* lcore */) noexcept {}
};

struct Watch {
  Site site;
  std::vector<Probe*> probes;

  __rte_noinline __rte_cold void show(Fate fate, unsigned detail, rte_mbuf* const* packets,
                                      unsigned count) const noexcept {
    for (Probe* probe : probes) probe->see(site, fate, detail, packets, count);
  }
  // By value, so that the caller's packet can stay in a register.
  __rte_noinline __rte_cold void showOne(unsigned edge, rte_mbuf* packet) const noexcept {
    show(Fate::kEdge, edge, &packet, 1);
  }
};

}  // namespace dpdk
