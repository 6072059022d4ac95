#include <rte_version.h>

#include "support/binding.h"

namespace dpdk {
namespace {

struct LinkedDpdk {
  std::string version, driverFolder;
  CROSSES(version, driverFolder)
};

const Binding binding([](Addon& addon) {
  // It needs no EAL.
  addon.define("linkedDpdk()", [] { return LinkedDpdk{rte_version(), RTE_EAL_PMD_PATH}; });
});

}  // namespace
}  // namespace dpdk
