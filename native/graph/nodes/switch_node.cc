#include "graph/nodes/switch_node.h"

#include "graph/node_kind.h"

namespace dpdk {
namespace {

struct SwitchSettings {
  std::vector<Protocol> protocols;  // by edge
  CROSSES(protocols)
};

const NodeKind kind("switch", [](SwitchSettings given, NodeSpec& spec) {
  requireEdges(spec, given.protocols.size());
  SwitchNode::Edges edges;
  edges.fill(SwitchNode::kNoEdge);
  for (size_t edge = 0; edge < given.protocols.size(); edge++)
    edges[static_cast<size_t>(given.protocols[edge])] = edge;
  spec.make = [edges](auto&) { return std::make_unique<SwitchNode>(edges); };
});

}  // namespace
}  // namespace dpdk
