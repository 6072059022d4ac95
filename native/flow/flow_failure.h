#pragma once

#include <rte_flow.h>

#include "support/failure.h"

namespace dpdk {

// A failure with DPDK's type of flow error, and the place in a rule that it is about.
struct FlowFailure : Failure {
  FlowFailure(int error, rte_flow_error_type kind, int place, const std::string& cause,
              std::string fix = "", std::string call = "software flow engine")
      : Failure(error, std::move(call), cause, std::move(fix)), type(kind), index(place) {}

  static constexpr int kNowhere = -1;

  rte_flow_error_type type;
  int index;            // of the item or action
  int rule = kNowhere;  // in a batch
};

inline FlowFailure noCounter() {
  return {ENOTSUP,
          RTE_FLOW_ERROR_TYPE_ACTION,
          FlowFailure::kNowhere,
          "the rule has no count action",
          "create it with one",
          "query"};
}

}  // namespace dpdk
