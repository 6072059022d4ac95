#include <rte_cycles.h>
#include <sched.h>

#include "eal/handle_binding.h"
#include "graph/graph.h"
#include "graph/node_kind.h"

namespace dpdk {
namespace {

// A node's settings, which its kind reads.
struct AnySettings {
  std::optional<Arg> given;
};

}  // namespace

template <>
struct Js<AnySettings> {
  static AnySettings from(const Arg& arg) { return {arg}; }
  TYPESCRIPT("NodeSettings[keyof NodeSettings]")
};

namespace {

using GraphId = std::shared_ptr<Graph>;

struct NodeDescription {
  std::string name, kind;
  std::vector<uint32_t> edges;
  std::vector<std::string> labels;
  std::optional<uint32_t> former;
  AnySettings settings;
  CROSSES(name, kind, edges, labels, former, settings)
};

struct RunDescription {
  std::vector<LcoreSpec> lcores;
  IdleMode idle;
  bool timeWalks;
  CROSSES(lcores, idle, timeWalks)
};

NodeSpec toSpec(const NodeDescription& node) {
  NodeSpec spec;
  spec.name = node.name;
  spec.edges = node.edges;
  spec.labels = node.labels;
  spec.former = node.former;
  requireEdges(spec, spec.labels.size());
  NodeKind::read(node.kind, *node.settings.given, spec);
  return spec;
}

std::shared_ptr<Run> toRun(const RunDescription& plan) {
  for (const LcoreSpec& lcore : plan.lcores) {
    if (lcore.socket >= RTE_MAX_NUMA_NODES) refuse("socket", "a NUMA node");
    for (unsigned cpu : lcore.cpus) {
      if (cpu >= CPU_SETSIZE) refuse("cpus", "a list of CPUs");
    }
  }
  return std::make_shared<Run>(plan.lcores, plan.idle, plan.timeWalks);
}

// They come after the nodes that JavaScript described, in the order of those.
void addInlets(std::vector<NodeSpec>& nodes) {
  for (size_t i = 0, count = nodes.size(); i < count; i++) {
    if (!nodes[i].makeInlet) continue;
    NodeSpec inlet;
    inlet.name = nodes[i].name;
    inlet.source = inlet.inlet = true;
    inlet.edges = nodes[i].edges;
    inlet.labels = nodes[i].labels;
    inlet.make = nodes[i].makeInlet;
    nodes.push_back(std::move(inlet));
  }
}

// The first generation comes with a plan for the run, and each later one with its predecessor.
auto create(std::vector<NodeDescription> described, RunDescription plan,
            std::optional<GraphId> previous) {
  std::vector<NodeSpec> nodes;
  for (const NodeDescription& node : described) nodes.push_back(toSpec(node));
  addInlets(nodes);
  return inBackground(
      [run = previous ? (*previous)->run() : toRun(plan), nodes = std::move(nodes)]() mutable {
        return own(std::make_shared<Graph>(run, std::move(nodes)));
      });
}

// One node on one lcore.
struct NodeReading {
  uint64_t calls, packets, cycles, sent, made;
  // To an inlet: another lcore's by an RSS node, or its own by a node that holds packets.
  uint64_t handedOver;
  std::vector<double> named;
  Dictionary<uint64_t> dropped;
  CROSSES(calls, packets, cycles, sent, made, handedOver, named, dropped)
};

NodeReading toReading(const NodeSnapshot& node) {
  const NodeCounters& counters = node.counters;
  Dictionary<uint64_t> dropped;
  for (unsigned reason = 0; reason < kDropCount; reason++) {
    if (uint64_t count = counters.dropped[reason])
      dropped.emplace_back(namesOf<Drop>()[reason], count);
  }
  std::vector<double> named(counters.named, counters.named + kMaxNamedCounters);
  while (!named.empty() && named.back() == 0) named.pop_back();
  return {node.calls,    node.packets,        node.cycles, counters.sent,
          counters.made, counters.handedOver, named,       dropped};
}

// See LcorePulse and IdleState.
struct Pulse {
  uint64_t slices;
  uint32_t script;
  uint64_t sleeps;
  bool asleep;
  std::string reason;
  CROSSES(slices, script, sleeps, asleep, reason)
};

struct WalkMicros {
  double median, p99, p9999, max;
  CROSSES(median, p99, p9999, max)
};

const Binding binding([](Addon& addon) {
  addon.declarations.constants("GraphLimit", {{"burst", kMaxBurst}});
  const auto& reasons = namesOf<Drop>();
  addon.declarations.choice(
      "DropReason", {reasons.begin() + static_cast<int>(Drop::kRequested) + 1, reasons.end()},
      "Why one of the library's own nodes dropped a packet.");

  addon.define("graphCreate(nodes, plan, previous)", create);
  addon.define("graphReplace(old, next, together)",
               [](GraphId old, GraphId next, bool together) { next->replace(*old, together); });
  addon.define("graphRequestStop(graph)", [](GraphId graph) {
    graph->run()->stopping = true;
    graph->run()->changed.wakeAll();
  });

  addon.define("graphStats(graph)", [](GraphId graph) {
    std::vector<std::vector<NodeReading>> lcores;
    for (const auto& nodes : graph->snapshot()) {
      lcores.emplace_back();
      for (const NodeSnapshot& node : nodes) lcores.back().push_back(toReading(node));
    }
    return lcores;
  });

  addon.define("graphPulses(graph)", [](GraphId graph) {
    std::vector<Pulse> pulses;
    for (const LcorePulse& each : graph->run()->pulses)
      pulses.push_back(
          {each.slices, each.script, each.idle.sleeps, each.idle.asleep, each.idle.reason()});
    return pulses;
  });

  addon.define("graphWalkTimes(graph)", [](GraphId graph) {
    std::vector<WalkMicros> lcores;
    for (const LcorePulse& pulse : graph->run()->pulses) {
      auto micros = [&](double share) {
        return pulse.walkTimes.quantile(share) * 1e6 / rte_get_tsc_hz();
      };
      lcores.push_back({micros(0.5), micros(0.99), micros(0.9999), micros(1)});
    }
    return lcores;
  });
});

}  // namespace
}  // namespace dpdk
