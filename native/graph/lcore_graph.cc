#include "graph/lcore_graph.h"

#include <rte_errno.h>
#include <rte_malloc.h>

#include <algorithm>

#include "eal/log.h"
#include "eal/runtime.h"

namespace dpdk {
namespace {

static_assert(RTE_LIBRTE_GRAPH_STATS, "DPDK must be built with graph statistics");

void* allocate(size_t bytes, int socket) {
  void* memory = rte_malloc_socket(nullptr, bytes, RTE_CACHE_LINE_SIZE, socket);
  if (memory) return memory;
  throw Failure(ENOMEM, "rte_graph_create", "DPDK's heap has no room for the graph",
                kMoreMemoryRemedy);
}

}  // namespace

LcoreGraph::LcoreGraph(Run& run, unsigned index, uint64_t generation,
                       const std::vector<NodeSpec>& specs, const std::vector<NodeSlot>& slots)
    : hasScripts_(std::any_of(specs.begin(), specs.end(), [](auto& spec) { return spec.script; })),
      context_{run.pulses[index]},
      txQueues_(run.claims, index),
      index_(index),
      probes_(run.probes),
      published_(specs.size()) {
  const bool marksInputPort =
      hasScripts_ ||
      std::any_of(specs.begin(), specs.end(), [](auto& spec) { return spec.readsInputPort; });
  uint32_t packets = 0;
  for (const NodeSpec& spec : specs) {
    std::string owner = text("graph node \"", spec.name, "\"");
    nodes_.push_back(spec.make({index, static_cast<unsigned>(run.lcores.size()), owner, generation,
                                marksInputPort, run.claims, txQueues_, context_}));
    Site site{spec.name, spec.labels, {}, index, spec.source && !spec.inlet};
    for (uint32_t next : spec.edges) site.targets.push_back(specs[next].name);
    watches_.push_back({std::move(site), {}});
    formerIndexes_.push_back(spec.former);
    if (spec.source) sourceNodes_.push_back({nodes_.back().get(), owner});
    packets += nodes_.back()->packetsPerWalk();
  }
  if (packets > kMaxPacketsPerWalk) {
    throw Failure(E2BIG, "graph.start",
                  text("the sources of lcore ", index, " can bring ", packets,
                       " packets into one walk, and the limit is ", kMaxPacketsPerWalk),
                  "use smaller bursts, or spread the queues over more lcores");
  }

  std::lock_guard heap(heapMutex());
  int socket = run.lcores[index].socket;
  create(slots, socket);
  reserveStreams(slots, packets + (hasScripts_ ? kMaxNewPacketsPerWalk : 0), socket);
  for (size_t i = 0; i < specs.size(); i++) {
    rte_node* node = rte_graph_node_get(graph_->id, slots[i].id());
    nodes_[i]->occupy(graph_.get(), node);
    if (specs[i].source) sources_.push_back(node);
    if (specs[i].source && !specs[i].inlet) intake_.push_back(node);
  }
}

void LcoreGraph::create(const std::vector<NodeSlot>& slots, int socket) {
  // rte_graph_create aborts when it cannot allocate a stream, so make sure that it can.
  constexpr size_t kBytesPerNode = 16 << 10;
  rte_free(allocate((slots.size() + 4) * kBytesPerNode, socket));

  std::vector<const char*> names;
  for (const NodeSlot& slot : slots) names.push_back(slot.name().c_str());
  rte_graph_param param{};
  param.socket_id = socket;
  param.nb_node_patterns = names.size();
  param.node_patterns = names.data();

  static uint32_t serial = 0;
  std::string name = text("nd_graph", serial++);
  LogScope log;
  if (rte_graph_create(name.c_str(), &param) == RTE_GRAPH_ID_INVALID) {
    log.fail(rte_errno ? rte_errno : EINVAL, "rte_graph_create", "cannot create the graph");
  }
  graph_.reset(rte_graph_lookup(name.c_str()));
}

void LcoreGraph::reserveStreams(const std::vector<NodeSlot>& slots, uint32_t packets, int socket) {
  // Stock nodes ask for room for their whole input beyond what a stream holds already.
  uint16_t size = std::max<uint32_t>(2 * packets, RTE_GRAPH_BURST_SIZE);
  for (const NodeSlot& slot : slots) {
    rte_node* node = rte_graph_node_get(graph_->id, slot.id());
    auto* stream = static_cast<void**>(allocate(size * sizeof(void*), socket));
    rte_free(std::exchange(node->objs, stream));
    node->size = size;
  }
}

void LcoreGraph::stopIntake() {
  for (rte_node* node : intake_) {
    node->process = [](rte_graph*, rte_node*, void**, uint16_t) -> uint16_t { return 0; };
  }
  intake_.clear();
}

void LcoreGraph::unwatch() noexcept {
  attached_.clear();
  for (size_t i = 0; i < nodes_.size(); i++) {
    watches_[i].probes.clear();
    nodes_[i]->setWatch(nullptr);
  }
}

void LcoreGraph::updateWatches() noexcept {
  probesVersion_ = probes_.version();
  unwatch();
  const auto* probes = probes_.live();
  if (!probes) return;
  try {
    for (const auto& probe : *probes) {
      attached_.push_back(probe.get());
      for (size_t i = 0; i < nodes_.size(); i++) {
        if (!probe->wants(watches_[i].site)) continue;
        watches_[i].probes.push_back(probe.get());
        nodes_[i]->setWatch(&watches_[i]);
      }
    }
  } catch (const std::bad_alloc&) {
    unwatch();
  }
}

void LcoreGraph::tellProbes() noexcept {
  for (Probe* probe : attached_) probe->walked(index_);
}

void LcoreGraph::finish() {
  // Outside a walk, nothing keeps the probes alive.
  unwatch();
  for (const auto& node : nodes_) node->settle(nullptr);
  publish(true);
}

void LcoreGraph::takeOver(LcoreGraph& former) {
  // The lcore is an online reader here, so a trace can see what the nodes drop as they settle.
  former.updateWatches();
  for (size_t i = 0; i < nodes_.size(); i++) {
    std::optional<uint32_t> index = formerIndexes_[i];
    if (index && *index < former.nodes_.size()) former.nodes_[*index]->settle(nodes_[i].get());
  }
  for (const auto& node : former.nodes_) node->settle(nullptr);
  former.finish();
  for (const auto& node : former.nodes_) node->leave();
  for (size_t i = 0; i < nodes_.size(); i++) {
    std::optional<uint32_t> index = formerIndexes_[i];
    if (index && *index < former.nodes_.size()) nodes_[i]->carryOn(*former.nodes_[*index]);
  }
}

void LcoreGraph::publish(bool wait) {
  std::unique_lock lock(publishedMutex_, std::defer_lock);
  if (wait) {
    lock.lock();
  } else if (!lock.try_lock()) {
    return;
  }
  for (size_t i = 0; i < nodes_.size(); i++) {
    const rte_node& node = nodes_[i]->raw();
    NodeSnapshot& snapshot = published_[i];
    snapshot.calls = node.total_calls;
    snapshot.packets = node.total_objs;
    snapshot.cycles = node.total_cycles;
    nodes_[i]->report(snapshot.counters);
  }
}

std::vector<NodeSnapshot> LcoreGraph::snapshot() const {
  std::lock_guard lock(publishedMutex_);
  return published_;
}

}  // namespace dpdk
