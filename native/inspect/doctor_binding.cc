#include <rte_version.h>

#include "support/binding.h"

namespace dpdk {

void bindDoctor(Napi::Object exports) {
  // It needs no EAL.
  define(exports, "linkedDpdk", [](const Call& call) {
    return Record(call.env)("version", rte_version())("driverFolder", RTE_EAL_PMD_PATH).value();
  });
}

}  // namespace dpdk
