#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_log.h>
#include <rte_memory.h>
#include <rte_version.h>
#include <rte_vfio.h>

#include "eal/lcore_thread.h"
#include "eal/log.h"
#include "eal/runtime.h"
#include "support/binding.h"
#include "support/waker.h"

namespace dpdk {
namespace {

enum class IovaMode { kPa, kVa };
struct RuntimeInfo {
  std::string version;
  bool hugepages;
  IovaMode iovaMode;
  uint64_t cyclesPerSecond;
  CROSSES(version, hugepages, iovaMode, cyclesPerSecond)
};

const Binding binding([](Addon& addon) {
  addon.define("allowedCpus()", allowedCpus);
  addon.define("runtimeState()", runtimeState);
  addon.define("startRuntime(argv)", [](std::vector<std::string> argv) {
    return inBackground([argv] { startRuntime(argv); });
  });
  addon.define("runtimeInfo()", [] {
    requireRuntime();
    return RuntimeInfo{rte_version(), rte_eal_has_hugepages() != 0,
                       rte_eal_iova_mode() == RTE_IOVA_PA ? IovaMode::kPa : IovaMode::kVa,
                       rte_get_tsc_hz()};
  });
  // Linux shows them only to a process with CAP_SYS_ADMIN outside any user namespace.
  addon.define("seesPhysicalAddresses()", [] {
    captureLog();
    LogScope quiet;
    const volatile int present = 0;
    return rte_mem_virt2phy(const_cast<const int*>(&present)) != RTE_BAD_IOVA;
  });
  // DPDK looks for VFIO only as it starts.
  addon.define("foundVfio()", [] { return rte_vfio_is_enabled("vfio_pci") != 0; });
  addon.define("setMemoryBudget(bytes)", setMemoryBudget);

  addon.define(
      "setLogLevel(level, pattern, isRegex)",
      [](Within<uint32_t, RTE_LOG_EMERG, RTE_LOG_DEBUG> level, std::string pattern, bool isRegex) {
        captureLog();
        auto apply = isRegex ? rte_log_set_level_regexp : rte_log_set_level_pattern;
        return apply(pattern.c_str(), level) == 0;
      });
  addon.define("watchLog(wake)",
               [](Callback<void()> wake) { setLogWaker(wakerOf(wake, "node-dpdk log")); });
  addon.define("takeLog()", takeLogLines);
});

}  // namespace
}  // namespace dpdk
