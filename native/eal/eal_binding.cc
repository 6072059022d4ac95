#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_log.h>
#include <rte_version.h>

#include "eal/lcore_thread.h"
#include "eal/log.h"
#include "eal/runtime.h"
#include "support/binding.h"
#include "support/waker.h"

namespace dpdk {

void bindEal(Napi::Object exports) {
  define(exports, "allowedCpus", [](const Call&) { return allowedCpus(); });

  define(exports, "runtimeState", [](const Call& call) {
    static const char* const kPhases[] = {"fresh", "running", "failed"};
    RuntimeState state = runtimeState();
    return Record(call.env)("phase", kPhases[state.phase])("argv", state.argv).value();
  });

  define(exports, "startRuntime", [](const Call& call) {
    return inBackground(call.env, [argv = call[0].strings()] { startRuntime(argv); });
  });

  define(exports, "runtimeInfo", [](const Call& call) {
    requireRuntime();
    Record info(call.env);
    info("version", rte_version());
    info("hugepages", rte_eal_has_hugepages() != 0);
    info("iovaMode", rte_eal_iova_mode() == RTE_IOVA_PA ? "pa" : "va");
    info("cyclesPerSecond", rte_get_tsc_hz());
    return info.value();
  });

  define(exports, "setMemoryBudget",
         [](const Call& call) { setMemoryBudget(call[0].integer<size_t>()); });

  define(exports, "setLogLevel", [](const Call& call) {
    auto level = call[0].integer<uint32_t>(RTE_LOG_EMERG, RTE_LOG_DEBUG);
    captureLog();
    auto apply = call[2].boolean() ? rte_log_set_level_regexp : rte_log_set_level_pattern;
    return apply(call[1].string().c_str(), level) == 0;
  });

  define(exports, "watchLog", [](const Call& call) {
    setLogWaker(
        [waker = std::make_shared<Waker>(call[0].function(), "node-dpdk log")] { waker->wake(); });
  });

  define(exports, "takeLog", [](const Call& call) {
    std::vector<Napi::Value> lines;
    for (const LogLine& line : takeLogLines()) {
      lines.push_back(Record(call.env)("level", line.level)("message", line.message).value());
    }
    return lines;
  });
}

}  // namespace dpdk
