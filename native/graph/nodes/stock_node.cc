// Nodes that were registered with DPDK by other code: its own two that are safe in any graph, and
// those of the user's.
#include <rte_net.h>

#include <algorithm>
#include <vector>

#include "graph/node_kind.h"

namespace dpdk {
namespace {

// pkt_cls reads the packet type, which virtual drivers leave unset or stale.
class StockClassifyNode final : public Node {
 public:
  StockClassifyNode() { waiting_.reserve(UINT16_MAX); }

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    bool mixed = false;
    for (uint16_t i = 0; i < count; i++) {
      rte_mbuf* packet = packets[i];
      packet->packet_type =
          rte_net_get_ptype(packet, nullptr, RTE_PTYPE_L2_MASK | RTE_PTYPE_L3_MASK);
      mixed |= packet->packet_type != packets[0]->packet_type;
    }
    if (!mixed || !edgesMeet()) return registeredProcess(packets, count);

    // It writes ahead in one edge's stream while it appends to the others. Where two edges share
    // a stream that loses packets and repeats others, unless it gets one type at a time.
    rte_node* node = dpdkNode();
    waiting_.assign(packets, packets + count);
    for (auto run = waiting_.begin(); run != waiting_.end();) {
      const auto end = std::find_if(run, waiting_.end(), [&](const rte_mbuf* packet) {
        return packet->packet_type != (*run)->packet_type;
      });
      // It may pass on the node's whole stream, whatever it was given.
      auto** stream = reinterpret_cast<rte_mbuf**>(node->objs);
      node->idx = std::copy(run, end, stream) - stream;
      registeredProcess(stream, node->idx);
      run = end;
    }
    return count;
  }

 private:
  bool edgesMeet() const {
    const rte_node* node = dpdkNode();
    for (rte_edge_t edge = 1; edge < node->nb_edges; edge++) {
      if (std::count(node->nodes, node->nodes + edge, node->nodes[edge]) > 0) return true;
    }
    return false;
  }

  std::vector<rte_mbuf*> waiting_;
};

// pkt_drop keeps no count.
class StockDropNode final : public Node {
 public:
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    counters_.dropped[static_cast<unsigned>(Drop::kRequested)] += count;
    show(Fate::kDropped, static_cast<unsigned>(Drop::kRequested), packets, count);
    return registeredProcess(packets, count);
  }
};

// A node from the user's own C library, which nothing here can check.
class ForeignNode final : public Node {
 public:
  ForeignNode() { foreign_ = true; }
  uint16_t process(rte_mbuf**, uint16_t) noexcept override { return 0; }
};

const NodeKind classifying("pkt_cls", [](NoSettings, NodeSpec& spec) {
  // Drop, IPv4 and IPv6. 22.11 does not use the third.
  requireEdges(spec, 3);
  spec.stock = "pkt_cls";
  spec.make = makePlain<StockClassifyNode>;
});

const NodeKind dropping("pkt_drop", [](NoSettings, NodeSpec& spec) {
  requireEdges(spec, 0);
  spec.stock = "pkt_drop";
  spec.make = makePlain<StockDropNode>;
});

struct RegisteredSettings {
  std::string name;
  CROSSES(name)
};

const NodeKind foreign("unsafeRegistered", [](RegisteredSettings given, NodeSpec& spec) {
  spec.stock = given.name;
  rte_node_t id = rte_node_from_name(spec.stock.c_str());
  if (id == RTE_NODE_ID_INVALID) {
    throw Failure(ENOENT, "rte_node_from_name", text("no node is registered as ", spec.stock),
                  "load its library with the EAL's -d");
  }
  if (rte_edge_t edges = rte_node_edge_count(id); edges != spec.edges.size()) {
    throw Failure(EINVAL, "rte_node_edge_count",
                  text("node ", spec.stock, " has ", edges, " edges"),
                  "give `next` one name for each");
  }
  spec.make = makePlain<ForeignNode>;
});

}  // namespace
}  // namespace dpdk
