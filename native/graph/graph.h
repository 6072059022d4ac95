#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "graph/lcore_graph.h"
#include "support/resource.h"

namespace dpdk {

struct LcoreSpec {
  std::vector<unsigned> cpus;
  int socket;
};

struct GraphSpec {
  std::vector<NodeSpec> nodes;
  std::vector<LcoreSpec> lcores;
  bool busyPoll;
};

// One run of a graph: a copy for each lcore, and all the queues they need. Creating it blocks.
class Graph final : public Resource {
 public:
  explicit Graph(GraphSpec spec);

  const GraphSpec& spec() const { return spec_; }
  // Each copy can be taken once, by the thread that will walk it.
  LcoreGraph& take(unsigned lcore);

  void requestStop() { stopping_ = true; }
  bool stopping() const { return stopping_.load(std::memory_order_relaxed); }

  // By lcore, then by node.
  std::vector<std::vector<NodeSnapshot>> snapshot() const;

 private:
  void release() noexcept override;
  void destroy();

  GraphSpec spec_;
  std::atomic<bool> stopping_{false};
  mutable std::mutex mutex_;
  std::vector<NodeSlot> slots_;
  std::vector<std::unique_ptr<LcoreGraph>> lcores_;
  std::vector<bool> taken_;
};

}  // namespace dpdk
