#include "flow/structs.h"

#include <rte_errno.h>

namespace dpdk::flow {
namespace {

// More than any struct of any release has, as a driver reads the whole of its own.
constexpr size_t kLeastBytes = 256;

}  // namespace

Structs::Structs(const PackedRule& rule) : attr(rule.attr) {
  items = toItems(rule.items);
  for (const PackedAction& action : rule.actions) actions.push_back({action.type, conf(action)});
  actions.push_back({RTE_FLOW_ACTION_TYPE_END, nullptr});
}

void* Structs::keep(const Image& image) {
  if (!image) return nullptr;
  return std::memcpy(memory_.emplace_back((image.size + kLeastBytes) / 8).data(), image.data,
                     image.size);
}

void* Structs::itemPart(rte_flow_item_type type, const Image& part, size_t patternLength) {
  void* memory = keep(part);
  if (memory && type == RTE_FLOW_ITEM_TYPE_RAW) {
    static_cast<rte_flow_item_raw*>(memory)->pattern =
        static_cast<uint8_t*>(keep(rawPattern(part, patternLength)));
  }
  return memory;
}

std::vector<rte_flow_item> Structs::toItems(const std::vector<PackedItem>& packed) {
  std::vector<rte_flow_item> all;
  for (const PackedItem& item : packed) {
    const size_t length = item.spec.as<rte_flow_item_raw>().length;
    all.push_back({item.type, itemPart(item.type, item.spec, length),
                   itemPart(item.type, item.last, length), itemPart(item.type, item.mask, length)});
  }
  all.push_back({RTE_FLOW_ITEM_TYPE_END, nullptr, nullptr, nullptr});
  return all;
}

void* Structs::conf(const PackedAction& action) {
  void* memory = keep(action.conf);
  if (!memory) return nullptr;
  auto bytes = [this](const Image& image) { return static_cast<uint8_t*>(keep(image)); };
  if (action.type == RTE_FLOW_ACTION_TYPE_RSS) {
    static_cast<rte_flow_action_rss*>(memory)->key = bytes(rssKey(action.conf));
    static_cast<rte_flow_action_rss*>(memory)->queue =
        static_cast<uint16_t*>(keep(rssQueues(action.conf)));
  } else if (action.type == RTE_FLOW_ACTION_TYPE_RAW_ENCAP) {
    static_cast<rte_flow_action_raw_encap*>(memory)->data = bytes(encapData(action.conf));
  } else if (action.type == RTE_FLOW_ACTION_TYPE_RAW_DECAP) {
    static_cast<rte_flow_action_raw_decap*>(memory)->data = bytes(decapData(action.conf));
  } else if (action.type == RTE_FLOW_ACTION_TYPE_VXLAN_ENCAP) {
    static_cast<rte_flow_action_vxlan_encap*>(memory)->definition =
        definitions_.emplace_back(toItems(encapItems(action.conf))).data();
  }
  return memory;
}

bool Structs::has(rte_flow_action_type type) const {
  return std::any_of(actions.begin(), actions.end(),
                     [type](const rte_flow_action& action) { return action.type == type; });
}

void Structs::setAgeContext(void* context) {
  for (const rte_flow_action& action : actions) {
    if (action.type != RTE_FLOW_ACTION_TYPE_AGE || !action.conf) continue;
    static_cast<rte_flow_action_age*>(const_cast<void*>(action.conf))->context = context;
  }
}

std::vector<rte_flow_action> Structs::actionMasks(Image& fixed) {
  const std::vector<uint8_t> ones(32, 0xff);
  std::vector<rte_flow_action> masks = actions;
  const size_t count = masks.size() - 1;
  const Image own = fixed.part(0, count);
  fixed = fixed.part(count, fixed.size - count);
  for (size_t i = 0; i < count; i++) {
    rte_flow_action& mask = masks[i];
    // A fixed counter would be one for the whole table, and a fixed age would have one context.
    if (!own.data[i] || mask.type == RTE_FLOW_ACTION_TYPE_COUNT ||
        mask.type == RTE_FLOW_ACTION_TYPE_AGE) {
      mask.conf = nullptr;
    }
    const bool hasPointers = mask.type == RTE_FLOW_ACTION_TYPE_RSS ||
                             mask.type == RTE_FLOW_ACTION_TYPE_RAW_ENCAP ||
                             mask.type == RTE_FLOW_ACTION_TYPE_RAW_DECAP ||
                             mask.type == RTE_FLOW_ACTION_TYPE_VXLAN_ENCAP;
    if (mask.conf && !hasPointers) mask.conf = keep({ones.data(), ones.size()});
  }
  return masks;
}

FlowFailure driverFailure(const char* operation, const rte_flow_error& error) {
  // A driver with no flow operations gives ENOSYS.
  const int code = rte_errno == ENOSYS || rte_errno == 0 ? ENOTSUP : rte_errno;
  return {code,
          error.type,
          FlowFailure::kNowhere,
          rte_errno == ENOSYS ? "the driver does not have this part of rte_flow"
          : error.message     ? error.message
                              : rte_strerror(code),
          "use the software engine, or see the driver's guide",
          operation};
}

FlowFailure Structs::failure(const char* operation, const rte_flow_error& error) const {
  FlowFailure failure = driverFailure(operation, error);
  const void* cause = error.cause;
  const bool inItem =
      error.type >= RTE_FLOW_ERROR_TYPE_ITEM_NUM && error.type <= RTE_FLOW_ERROR_TYPE_ITEM;
  for (size_t i = 0; cause && inItem && i + 1 < items.size(); i++) {
    const rte_flow_item& item = items[i];
    if (cause == &item || cause == item.spec || cause == item.mask || cause == item.last)
      failure.index = i;
  }
  for (size_t i = 0; cause && !inItem && i + 1 < actions.size(); i++) {
    if (cause == &actions[i] || cause == actions[i].conf) failure.index = i;
  }
  return failure;
}

}  // namespace dpdk::flow
