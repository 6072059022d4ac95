#pragma once

#include "graph/node.h"
#include "support/binding.h"

namespace dpdk {

// Adds a kind of node from a later layer, as the addon loads.
struct NodeKind {
  using Reader = void (*)(const Arg& settings, NodeSpec& spec);
  NodeKind(const char* name, Reader read);
};

// DPDK does not check edge indexes, so each kind of node must get the edges that it uses.
void requireEdges(const NodeSpec& spec, size_t count);

// Reads one node of a graph's description.
NodeSpec toNodeSpec(const Arg& description);

}  // namespace dpdk
