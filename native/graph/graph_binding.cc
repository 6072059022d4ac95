#include <sched.h>

#include "graph/lcore.h"
#include "graph/nodes/nodes_binding.h"

namespace dpdk {
namespace {

thread_local Lcore* currentLcore = nullptr;

GraphSpec toGraphSpec(const Arg& description) {
  GraphSpec spec;
  for (const Arg& node : description["nodes"].list()) spec.nodes.push_back(toNodeSpec(node));
  for (const Arg& lcore : description["lcores"].list()) {
    std::vector<unsigned> cpus;
    for (const Arg& cpu : lcore["cpus"].list())
      cpus.push_back(cpu.integer<unsigned>(0, CPU_SETSIZE - 1));
    spec.lcores.push_back({cpus, lcore["socket"].integer<int>(0, RTE_MAX_NUMA_NODES - 1)});
  }
  spec.busyPoll = description["busyPoll"].boolean();
  return spec;
}

Napi::Value toJs(Napi::Env env, const NodeSnapshot& node) {
  Record dropped(env);
  for (unsigned reason = 0; reason < kDropCount; reason++) {
    if (uint64_t count = node.counters.dropped[reason]) dropped(kDropNames[reason], count);
  }
  Record result(env);
  result("calls", node.calls)("packets", node.packets)("cycles", node.cycles);
  return result("sent", node.counters.sent)("dropped", dropped.value()).value();
}

// Also a cleanup hook, so that a worker gives up its lcore however it ends.
void detachLcore(void*) { delete std::exchange(currentLcore, nullptr); }

}  // namespace

void bindGraph(Napi::Object exports) {
  define(exports, "graphCreate", [](const Call& call) {
    return inBackground(call.env, [spec = toGraphSpec(call[0])]() mutable {
      return handles::add(std::make_shared<Graph>(std::move(spec)));
    });
  });

  define(exports, "graphRequestStop",
         [](const Call& call) { call[0].resource<Graph>()->requestStop(); });

  define(exports, "graphStats", [](const Call& call) {
    std::vector<std::vector<Napi::Value>> lcores;
    for (const auto& nodes : call[0].resource<Graph>()->snapshot()) {
      lcores.emplace_back();
      for (const NodeSnapshot& node : nodes) lcores.back().push_back(toJs(call.env, node));
    }
    return lcores;
  });

  define(exports, "lcoreAttach", [](const Call& call) {
    if (currentLcore) throw Failure(EALREADY, "addon", "this thread is an lcore already");
    currentLcore = new Lcore(call[0].resource<Graph>(), call[1].integer<unsigned>());
    napi_add_env_cleanup_hook(call.env, detachLcore, nullptr);
  });

  define(exports, "lcoreRunSlice",
         [](const Call&) { return currentLcore && currentLcore->runSlice(); });
}

}  // namespace dpdk
