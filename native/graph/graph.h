#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "graph/drain.h"
#include "graph/lcore_graph.h"
#include "graph/run.h"
#include "support/resource.h"

namespace dpdk {

// One generation of a running graph: a copy for each lcore, and all the queues they need. An
// update is a second generation of the same run. Creating one blocks.
class Graph final : public Resource {
 public:
  Graph(std::shared_ptr<Run> run, std::vector<NodeSpec> nodes);

  const std::shared_ptr<Run>& run() const { return run_; }
  // Each copy can be taken once, by the thread that will walk it.
  LcoreGraph& take(unsigned lcore);

  // Tells the lcores to move on to the generation that they have staged. If a queue passes from
  // one lcore to another they must go `together`: none walks this one until all have left the old.
  void replace(Graph& old, bool together);
  bool replaced() const { return replaced_.load(std::memory_order_acquire); }
  void arrive() { awaited_.fetch_sub(1, std::memory_order_acq_rel); }
  bool everyoneArrived() const { return awaited_.load(std::memory_order_acquire) <= 0; }

  Drain& drain() { return drain_; }

  // By lcore, then by node.
  std::vector<std::vector<NodeSnapshot>> snapshot() const;

 private:
  void release() noexcept override;
  void destroy();

  const std::shared_ptr<Run> run_;
  std::atomic<bool> replaced_{false};
  std::atomic<int> awaited_{0};
  Drain drain_;

  alignas(RTE_CACHE_LINE_SIZE) mutable std::mutex mutex_;
  std::vector<NodeSlot> slots_;
  std::vector<std::unique_ptr<LcoreGraph>> lcores_;
  std::vector<bool> taken_;
};

}  // namespace dpdk
