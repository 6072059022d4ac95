#include "graph/node_slot.h"

#include <rte_errno.h>
#include <rte_string_fns.h>

#include <map>

#include "support/failure.h"
#include "support/forever.h"

namespace dpdk {
namespace {

struct SpareSlots {
  std::map<std::string, std::vector<rte_node_t>> byKind;
  unsigned serial = 0;
};

rte_node_t registerNode(bool source, const std::string& stock) {
  std::string name = text("nd", forever<SpareSlots>().serial++);
  if (!stock.empty()) return rte_node_clone(rte_node_from_name(stock.c_str()), name.c_str());

  rte_node_register node{};
  rte_strlcpy(node.name, name.c_str(), sizeof node.name);
  node.flags = source ? RTE_NODE_SOURCE_F : 0;
  node.process = [](rte_graph*, rte_node*, void**, uint16_t) -> uint16_t { return 0; };
  node.parent_id = RTE_NODE_ID_INVALID;
  return __rte_node_register(&node);
}

}  // namespace

NodeSlot::NodeSlot(bool source, const std::string& stock) : kind_(source ? "*source" : stock) {
  auto& spare = forever<SpareSlots>().byKind[kind_];
  if (spare.empty()) {
    id_ = registerNode(source, stock);
    if (id_ == RTE_NODE_ID_INVALID) {
      throw Failure(rte_errno, "rte_node_register", text("cannot register a graph node ", stock));
    }
  } else {
    id_ = spare.back();
    spare.pop_back();
  }
  name_ = rte_node_id_to_name(id_);
}

NodeSlot::NodeSlot(NodeSlot&& other) noexcept
    : kind_(std::move(other.kind_)),
      id_(std::exchange(other.id_, RTE_NODE_ID_INVALID)),
      name_(std::move(other.name_)) {}

NodeSlot::~NodeSlot() {
  if (id_ != RTE_NODE_ID_INVALID) forever<SpareSlots>().byKind[kind_].push_back(id_);
}

void NodeSlot::setEdges(const std::vector<const char*>& names) {
  rte_node_edge_shrink(id_, 0);
  if (rte_node_edge_update(id_, 0, const_cast<const char**>(names.data()), names.size()) !=
      names.size()) {
    throw Failure(ENOMEM, "rte_node_edge_update", "cannot set the edges of a graph node");
  }
}

}  // namespace dpdk
