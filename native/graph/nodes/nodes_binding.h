#pragma once

#include "graph/node.h"
#include "support/binding.h"

namespace dpdk {

// Reads one node of a graph's description.
NodeSpec toNodeSpec(const Arg& description);

}  // namespace dpdk
