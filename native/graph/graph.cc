#include "graph/graph.h"

#include "eal/runtime.h"
#include "mbuf/mempool.h"

namespace dpdk {
namespace {

// DPDK accepts cycles, and a walk would then never end.
void requireAcyclic(const std::vector<NodeSpec>& nodes) {
  std::vector<unsigned> incoming(nodes.size());
  for (const NodeSpec& node : nodes) {
    for (uint32_t next : node.edges) incoming.at(next)++;
  }
  std::vector<uint32_t> order;
  for (uint32_t i = 0; i < nodes.size(); i++) {
    if (incoming[i] == 0) order.push_back(i);
  }
  for (size_t done = 0; done < order.size(); done++) {
    for (uint32_t next : nodes[order[done]].edges) {
      if (--incoming[next] == 0) order.push_back(next);
    }
  }
  if (order.size() < nodes.size()) throw Failure(ELOOP, "addon", "the graph has a cycle");
}

}  // namespace

Graph::Graph(std::shared_ptr<Run> run, std::vector<NodeSpec> nodes)
    : Resource("the graph"),
      run_(std::move(run)),
      drain_(run_->lcores.size(),
             std::count_if(nodes.begin(), nodes.end(), [](auto& node) { return node.inlet; })),
      taken_(run_->lcores.size()) {
  requireRuntime();
  requireAcyclic(nodes);
  std::lock_guard control(controlMutex());
  static uint64_t generations = 0;
  uint64_t generation = ++generations;
  try {
    for (const NodeSpec& node : nodes) slots_.emplace_back(node.source, node.stock);
    for (size_t i = 0; i < slots_.size(); i++) {
      std::vector<const char*> names;
      for (uint32_t next : nodes[i].edges) names.push_back(slots_[next].name().c_str());
      slots_[i].setEdges(names);
    }
    for (unsigned i = 0; i < run_->lcores.size(); i++) {
      lcores_.push_back(std::make_unique<LcoreGraph>(*run_, i, generation, nodes, slots_));
    }
  } catch (const std::exception&) {
    destroy();
    throw;
  }
}

void Graph::replace(Graph& old, bool together) {
  if (old.run_ != run_) throw Failure(EINVAL, "addon", "the graphs are of different runs");
  // A flow may move to another lcore, where it must not overtake what is being drained.
  awaited_ = together || old.drain_.needed() ? run_->lcores.size() : 0;
  old.replaced_ = true;
  run_->changed.wakeAll();
}

LcoreGraph& Graph::take(unsigned lcore) {
  std::lock_guard lock(mutex_);
  if (lcore >= lcores_.size() || taken_[lcore]) throw Failure(EINVAL, "addon", "no such lcore");
  taken_[lcore] = true;
  return *lcores_[lcore];
}

std::vector<std::vector<NodeSnapshot>> Graph::snapshot() const {
  std::lock_guard lock(mutex_);
  std::vector<std::vector<NodeSnapshot>> all;
  for (const auto& lcore : lcores_) all.push_back(lcore->snapshot());
  return all;
}

void Graph::destroy() {
  std::lock_guard lock(mutex_);
  lcores_.clear();
  slots_.clear();
}

void Graph::release() noexcept {
  std::lock_guard control(controlMutex());
  destroy();
  Mempool::freeClosed();
}

}  // namespace dpdk
