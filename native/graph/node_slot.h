#pragma once

#include <rte_graph.h>

#include <string>
#include <vector>

namespace dpdk {

// The loan of a registered DPDK node. DPDK cannot unregister one, and keeps edges with the
// registration, so each live graph borrows its own and later graphs use them again.
// Everything here needs controlMutex().
class NodeSlot {
 public:
  // `stock` names a DPDK node to clone; when empty the slot has no code of its own.
  NodeSlot(bool source, const std::string& stock);
  NodeSlot(NodeSlot&& other) noexcept;
  ~NodeSlot();

  rte_node_t id() const { return id_; }
  const std::string& name() const { return name_; }
  void setEdges(const std::vector<const char*>& names);

 private:
  std::string kind_;
  rte_node_t id_;
  std::string name_;
};

}  // namespace dpdk
