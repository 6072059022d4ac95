#pragma once

#include <deque>

#include "flow/flow_failure.h"
#include "flow/packed.h"

namespace dpdk::flow {

// A rule as the real rte_flow structs.
class Structs {
 public:
  explicit Structs(const PackedRule& rule);
  Structs(const Structs&) = delete;

  const rte_flow_attr attr;
  // Each ends with END.
  std::vector<rte_flow_item> items;
  std::vector<rte_flow_action> actions;

  bool has(rte_flow_action_type type) const;
  // What the driver is to report once the rule has aged.
  void setAgeContext(void* context);
  // For an actions template: `fixed` has a byte for each action, and these are taken from it.
  std::vector<rte_flow_action> actionMasks(Image& fixed);
  // DPDK's error, with the item or action that its cause points into.
  FlowFailure failure(const char* operation, const rte_flow_error& error) const;

 private:
  void* keep(const Image& image);
  void* itemPart(rte_flow_item_type type, const Image& part, size_t patternLength);
  void* conf(const PackedAction& action);
  std::vector<rte_flow_item> toItems(const std::vector<PackedItem>& packed);

  std::deque<std::vector<uint64_t>> memory_;
  std::deque<std::vector<rte_flow_item>> definitions_;
};

// The same where there is no rule to point into.
FlowFailure driverFailure(const char* operation, const rte_flow_error& error);

}  // namespace dpdk::flow
