#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "graph/node.h"
#include "graph/node_slot.h"

namespace dpdk {

struct NodeSnapshot {
  uint64_t calls = 0;
  uint64_t packets = 0;
  uint64_t cycles = 0;
  NodeCounters counters;
};

// One lcore's rte_graph and its nodes. Creating and destroying it needs controlMutex().
class LcoreGraph {
 public:
  static constexpr uint32_t kMaxPacketsPerWalk = 16384;

  LcoreGraph(Run& run, unsigned index, uint64_t generation, const std::vector<NodeSpec>& specs,
             const std::vector<NodeSlot>& slots);
  LcoreGraph(const LcoreGraph&) = delete;

  struct Source {
    const Node* node;
    std::string label;
  };

  Node& node(size_t index) { return *nodes_.at(index); }
  const std::vector<Source>& sources() const { return sourceNodes_; }
  TxQueues& txQueues() { return txQueues_; }
  bool hasScripts() const { return hasScripts_; }
  bool scriptsFailed() const { return context_.scriptsFailed; }
  // Stops every source but the inlets, for good.
  void stopIntake();
  // Called on the lcore after its last walk.
  void finish();
  // Called on the lcore, which will not walk `former` again.
  void takeOver(LcoreGraph& former);

  // Returns whether any source had packets.
  bool walk() {
    context_.newPacketsLeft = kMaxNewPacketsPerWalk;
    if (kProbes && unlikely(probes_.version() != probesVersion_)) updateWatches();
    rte_graph_walk(graph_.get());
    if (kProbes && unlikely(!attached_.empty())) tellProbes();
    uint64_t received = 0;
    for (const rte_node* source : sources_) received += source->total_objs;
    return std::exchange(received_, received) != received;
  }

  // The lcore publishes its counters between walks, when no packet is in flight, so that every
  // snapshot adds up. Without `wait` it skips its turn if a reader is busy.
  void publish(bool wait);
  std::vector<NodeSnapshot> snapshot() const;

 private:
  struct Destroy {
    void operator()(rte_graph* graph) const { rte_graph_destroy(graph->id); }
  };

  void updateWatches() noexcept;
  void tellProbes() noexcept;
  void unwatch() noexcept;
  void create(const std::vector<NodeSlot>& slots, int socket);
  void reserveStreams(const std::vector<NodeSlot>& slots, uint32_t packets, int socket);

  const bool hasScripts_;
  LcoreContext context_;
  TxQueues txQueues_;
  std::vector<std::optional<uint32_t>> formerIndexes_;
  std::vector<std::unique_ptr<Node>> nodes_;
  std::unique_ptr<rte_graph, Destroy> graph_;
  std::vector<const rte_node*> sources_;
  std::vector<rte_node*> intake_;
  uint64_t received_ = 0;

  const unsigned index_;
  const RcuList<Probe>& probes_;
  uint64_t probesVersion_ = 0;
  std::vector<Probe*> attached_;
  std::vector<Watch> watches_;  // by node
  std::vector<Source> sourceNodes_;

  mutable std::mutex publishedMutex_;
  std::vector<NodeSnapshot> published_;
};

}  // namespace dpdk
