// The names of DPDK's flow items and actions by enum value, which differs between releases.
#include <rte_flow.h>

#include "support/binding.h"

namespace dpdk {
namespace {

// A packed rule has one byte for a type. Values without a name give an empty string.
std::vector<std::string> namesOf(rte_flow_conv_op op) {
  std::vector<std::string> names;
  for (uintptr_t value = 0; value <= UINT8_MAX; value++) {
    const char* name = nullptr;
    if (rte_flow_conv(op, &name, sizeof name, reinterpret_cast<void*>(value), nullptr) < 0) break;
    names.emplace_back(name ? name : "");
  }
  return names;
}

}  // namespace

void bindFlowNames(Napi::Object exports) {
  define(exports, "flowItemNames",
         [](const Call&) { return namesOf(RTE_FLOW_CONV_OP_ITEM_NAME_PTR); });
  define(exports, "flowActionNames",
         [](const Call&) { return namesOf(RTE_FLOW_CONV_OP_ACTION_NAME_PTR); });
}

}  // namespace dpdk
