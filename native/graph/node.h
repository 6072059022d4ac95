#pragma once

#include <rte_graph_worker.h>
#include <rte_mbuf.h>

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "graph/probe.h"
#include "graph/run.h"
#include "graph/tx_queues.h"
#include "packet/drop_reason.h"
#include "support/doorbell.h"
#include "support/probes.h"

namespace dpdk {

// The most packets that one source takes or makes in one go.
constexpr uint16_t kMaxBurst = RTE_GRAPH_BURST_SIZE;
// The most that all the scripts of an lcore can add to one walk.
constexpr uint16_t kMaxNewPacketsPerWalk = 4096;
constexpr unsigned kMaxNamedCounters = 32;

// What the nodes of one lcore share.
struct LcoreContext {
  LcorePulse& pulse;
  unsigned newPacketsLeft = 0;
  bool scriptsFailed = false;
};

struct NodeCounters {
  uint64_t sent = 0;
  uint64_t made = 0;        // by a script, or by cutting a packet up
  uint64_t handedOver = 0;  // to another lcore, or merged into another packet
  uint64_t dropped[kDropCount] = {};
  double named[kMaxNamedCounters] = {};
};

// What tells a sleeping lcore that one of its sources has work.
struct WakeSources {
  std::vector<std::pair<uint16_t, uint16_t>> rxQueues;  // port and queue
  std::vector<int> descriptors;                         // readable while there is work
  std::vector<Doorbell*> doorbells;                     // rung after work is added
};

// One node on one lcore. Every packet that it is given, it passes on, sends or drops.
class alignas(RTE_CACHE_LINE_SIZE) Node {
 public:
  Node() = default;
  Node(const Node&) = delete;
  virtual ~Node() = default;

  // Returns the number of packets handled, or for a source the number made.
  virtual uint16_t process(rte_mbuf** packets, uint16_t count) noexcept = 0;
  // For a source, the most packets that one call makes. DPDK aborts if a stream cannot grow, so
  // each is allocated up front for all the sources together.
  virtual uint32_t packetsPerWalk() const { return 0; }

  // For a source. An lcore sleeps on interrupts only while none of its sources needs polling.
  virtual void addWakeSources(WakeSources&) const {}
  virtual bool needsPolling() const { return true; }

  virtual void report(NodeCounters& counters) const { counters = counters_; }

  // For a node that keeps packets between walks, just before its last report. It drops them, unless
  // an update left it alone and it can give them to its successor.
  virtual void settle(Node* /* successor */) {}

  // On the lcore, as it switches generations: each node of the old one leaves, after its last
  // report, and each that the update left alone carries on from its former self.
  virtual void leave() {}
  virtual void carryOn(const Node& /* former */) {}

  // Takes the place of a DPDK node, whose own code stays callable as registeredProcess().
  void occupy(rte_graph* graph, rte_node* node) {
    graph_ = graph;
    node_ = node;
    if (foreign_) return;
    registered_ = std::exchange(node->process, dispatch);
    self(node) = this;
  }

  // Between walks. Null while nothing looks at this node.
  virtual void setWatch(const Watch* watch) { watch_ = watch; }

  const rte_node& raw() const { return *node_; }
  const NodeCounters& counters() const { return counters_; }

 protected:
  // For a packet that leaves by other means than those below.
  void show(Fate fate, unsigned detail, rte_mbuf* const* packets, unsigned count = 1) const {
    if (kProbes && unlikely(watch_)) watch_->show(fate, detail, packets, count);
  }

  // Passes on the first `count` of the packets given to process(), without copying if it can.
  void passAll(rte_edge_t edge, uint16_t count) {
    if (count == 0) return;
    show(Fate::kEdge, edge, reinterpret_cast<rte_mbuf**>(node_->objs), count);
    node_->idx = count;
    rte_node_next_stream_move(graph_, node_, edge);
  }

  void pass(rte_edge_t edge, rte_mbuf* packet) {
    if (kProbes && unlikely(watch_)) watch_->showOne(edge, packet);
    rte_node_enqueue_x1(graph_, node_, edge, packet);
  }

  void drop(rte_mbuf* packet, Drop reason) { drop(&packet, 1, reason); }
  void drop(rte_mbuf** packets, uint16_t count, Drop reason) {
    counters_.dropped[static_cast<unsigned>(reason)] += count;
    show(Fate::kDropped, static_cast<unsigned>(reason), packets, count);
    rte_pktmbuf_free_bulk(packets, count);
  }

  rte_node* dpdkNode() const { return node_; }

  uint16_t registeredProcess(rte_mbuf** packets, uint16_t count) {
    // DPDK's code tells nobody where it puts packets, so they are looked for in the streams.
    uint16_t before[kMostStockEdges];
    const unsigned edges =
        kProbes && unlikely(watch_) ? std::min<unsigned>(node_->nb_edges, kMostStockEdges) : 0;
    for (unsigned edge = 0; edge < edges; edge++) before[edge] = node_->nodes[edge]->idx;
    const uint16_t handled = registered_(graph_, node_, reinterpret_cast<void**>(packets), count);
    for (unsigned edge = 0; edge < edges; edge++) {
      const rte_node* next = node_->nodes[edge];
      if (std::count(node_->nodes, node_->nodes + edge, next) > 0) continue;
      show(Fate::kEdge, edge, reinterpret_cast<rte_mbuf**>(next->objs) + before[edge],
           next->idx - before[edge]);
    }
    return handled;
  }

  NodeCounters counters_;
  // The DPDK node keeps its code and its context, and this object only reads its statistics.
  bool foreign_ = false;

 private:
  static constexpr unsigned kMostStockEdges = 3;

  // The first half of the context is left to a stock node.
  static Node*& self(rte_node* node) {
    return *reinterpret_cast<Node**>(node->ctx + RTE_NODE_CTX_SZ - sizeof(Node*));
  }

  static uint16_t dispatch(rte_graph*, rte_node* node, void** objects, uint16_t count) {
    return self(node)->process(reinterpret_cast<rte_mbuf**>(objects), count);
  }

  const Watch* watch_ = nullptr;
  rte_graph* graph_ = nullptr;
  rte_node* node_ = nullptr;
  rte_node_process_t registered_ = nullptr;
};

// Where a node is being made.
struct Placement {
  unsigned lcore;  // index within the graph
  unsigned lcoreCount;
  std::string owner;  // names the node in errors
  uint64_t generation;
  bool marksInputPort;
  Claims& claims;
  TxQueues& txQueues;
  LcoreContext& context;
};

struct NodeSpec {
  std::string name;
  bool source = false;
  bool script = false;
  bool readsInputPort = false;      // or passes packets to a graph that may
  bool inlet = false;               // a source of what other lcores hand over
  std::optional<uint32_t> former;   // its index in the generation before, if unchanged since
  std::string stock;                // the DPDK node to clone, if any
  std::vector<uint32_t> edges;      // indexes of nodes
  std::vector<std::string> labels;  // by edge
  std::function<std::unique_ptr<Node>(const Placement&)> make;
  // For a node that holds packets or hands them over: makes the source that goes with it.
  std::function<std::unique_ptr<Node>(const Placement&)> makeInlet;
};

}  // namespace dpdk
