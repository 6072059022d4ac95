// What JavaScript needs to pack a rule.
#include <rte_flow.h>

#include "flow/packed.h"
#include "support/binding.h"

namespace dpdk {
namespace {

// By enum value, which differs between releases. A packed rule has one byte for it. Values without
// a name give an empty string.
std::vector<std::string> typeNames(rte_flow_conv_op op) {
  std::vector<std::string> names;
  for (uintptr_t value = 0; value <= UINT8_MAX; value++) {
    const char* name = nullptr;
    if (rte_flow_conv(op, &name, sizeof name, reinterpret_cast<void*>(value), nullptr) < 0) break;
    names.emplace_back(name ? name : "");
  }
  return names;
}

const Binding binding([](Addon& addon) {
  Declarations& out = addon.declarations;
  out.list("RuleDirection", namesOf<RuleDirection>());
  out.list("ItemPartName", namesOf<ItemPart>());
  out.numbers<ItemPart>("ItemPart");
  out.constants("RuleHeader", {OFFSET(RuleHeader, size),
                               OFFSET(RuleHeader, group),
                               OFFSET(RuleHeader, priority),
                               OFFSET(RuleHeader, directions),
                               OFFSET(RuleHeader, items),
                               OFFSET(RuleHeader, actions),
                               {"bytes", sizeof(RuleHeader)}});
  out.constants("EntryHeader", {OFFSET(EntryHeader, type),
                                OFFSET(EntryHeader, parts),
                                OFFSET(EntryHeader, size),
                                {"bytes", sizeof(EntryHeader)}});
  out.constants("FlowStructSize", {{"rawItem", kRawItemSize},
                                   {"rss", kRssSize},
                                   {"rawEncap", kRawEncapSize},
                                   {"rawDecap", kRawDecapSize},
                                   {"vxlanEncap", kVxlanEncapSize}});
  addon.define("flowItemNames()", [] { return typeNames(RTE_FLOW_CONV_OP_ITEM_NAME_PTR); });
  addon.define("flowActionNames()", [] { return typeNames(RTE_FLOW_CONV_OP_ACTION_NAME_PTR); });
});

}  // namespace
}  // namespace dpdk
