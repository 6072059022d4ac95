#include <rte_cycles.h>
#include <sched.h>

#include "graph/graph.h"
#include "graph/nodes/nodes_binding.h"

namespace dpdk {
namespace {

std::shared_ptr<Run> toRun(const Arg& plan) {
  std::vector<LcoreSpec> lcores;
  for (const Arg& lcore : plan["lcores"].list()) {
    std::vector<unsigned> cpus;
    for (const Arg& cpu : lcore["cpus"].list()) {
      cpus.push_back(cpu.integer<unsigned>(0, CPU_SETSIZE - 1));
    }
    lcores.push_back({cpus, lcore["socket"].integer<int>(0, RTE_MAX_NUMA_NODES - 1)});
  }
  const std::string idle = plan["idle"].string();
  const IdleMode mode = idle == "poll"        ? IdleMode::kPoll
                        : idle == "interrupt" ? IdleMode::kInterrupt
                                              : IdleMode::kBackoff;
  return std::make_shared<Run>(lcores, mode, plan["timeWalks"].boolean());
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

Napi::Value toJs(Napi::Env env, const NodeSnapshot& node) {
  const NodeCounters& counters = node.counters;
  Record dropped(env);
  for (unsigned reason = 0; reason < kDropCount; reason++) {
    if (uint64_t count = counters.dropped[reason]) dropped(kDropNames[reason], count);
  }
  std::vector<double> named(counters.named, counters.named + kMaxNamedCounters);
  while (!named.empty() && named.back() == 0) named.pop_back();
  Record result(env);
  result("calls", node.calls)("packets", node.packets)("cycles", node.cycles);
  result("sent", counters.sent)("made", counters.made)("handedOver", counters.handedOver)("named",
                                                                                          named);
  return result("dropped", dropped.value()).value();
}

}  // namespace

void bindGraph(Napi::Object exports) {
  // The first generation comes with a plan for the run, and each later one with its predecessor.
  define(exports, "graphCreate", [](const Call& call) {
    std::vector<NodeSpec> nodes;
    for (const Arg& node : call[0].list()) nodes.push_back(toNodeSpec(node));
    addInlets(nodes);
    auto run = call[2].present() ? call[2].resource<Graph>()->run() : toRun(call[1]);
    return inBackground(call.env, [run, nodes = std::move(nodes)]() mutable {
      return handles::add(std::make_shared<Graph>(run, std::move(nodes)));
    });
  });

  define(exports, "graphReplace", [](const Call& call) {
    call[1].resource<Graph>()->replace(*call[0].resource<Graph>(), call[2].boolean());
  });

  define(exports, "graphRequestStop", [](const Call& call) {
    std::shared_ptr<Run> run = call[0].resource<Graph>()->run();
    run->stopping = true;
    run->changed.wakeAll();
  });

  define(exports, "graphStats", [](const Call& call) {
    std::vector<std::vector<Napi::Value>> lcores;
    for (const auto& nodes : call[0].resource<Graph>()->snapshot()) {
      lcores.emplace_back();
      for (const NodeSnapshot& node : nodes) lcores.back().push_back(toJs(call.env, node));
    }
    return lcores;
  });

  define(exports, "graphPulses", [](const Call& call) {
    std::vector<Napi::Value> pulses;
    for (const LcorePulse& pulse : call[0].resource<Graph>()->run()->pulses) {
      Record record(call.env);
      record("slices", pulse.slices.load())("script", pulse.script.load());
      record("sleeps", pulse.idle.sleeps.load())("asleep", pulse.idle.asleep.load());
      pulses.push_back(record("reason", pulse.idle.reason()).value());
    }
    return pulses;
  });

  define(exports, "graphWalkTimes", [](const Call& call) {
    std::vector<Napi::Value> lcores;
    for (const LcorePulse& pulse : call[0].resource<Graph>()->run()->pulses) {
      auto micros = [&](double share) {
        return pulse.walkTimes.quantile(share) * 1e6 / rte_get_tsc_hz();
      };
      Record times(call.env);
      times("median", micros(0.5))("p99", micros(0.99))("p9999", micros(0.9999))("max", micros(1));
      lcores.push_back(times.value());
    }
    return lcores;
  });
}

}  // namespace dpdk
