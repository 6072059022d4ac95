// A real graph that is walked once for each input, with a source and sinks of the harness's own.
#pragma once

#include "graph/graph.h"
#include "mbufs.h"

namespace fuzz {

class Rig {
 public:
  struct Arrival {
    std::string sink;
    rte_mbuf* packet;
  };

  // Nodes are numbered in the order of these calls. `make` takes a Placement.
  template <class Make>
  dpdk::NodeSpec& add(std::string name, std::vector<uint32_t> edges, Make make) {
    dpdk::NodeSpec& spec = specs_.emplace_back();
    spec.name = std::move(name);
    spec.labels.resize(edges.size(), "next");
    spec.edges = std::move(edges);
    spec.make = make;
    return spec;
  }

  void addSource(std::vector<uint32_t> edges) {
    add("source", std::move(edges), [this](auto&) {
      return std::make_unique<Source>(*this);
    }).source = true;
  }

  void addSink(const std::string& name) {
    add(name, {}, [this, name](auto&) { return std::make_unique<Sink>(*this, name); });
  }

  void start() {
    graph_.emplace(run, specs_);
    lcore = &graph_->take(0);
  }

  void feed(rte_edge_t edge, rte_mbuf* packet) { waiting_.push_back({edge, packet}); }

  // The caller frees the packets.
  std::vector<Arrival> walk() {
    lcore->walk();
    return std::exchange(arrivals_, {});
  }

  const std::shared_ptr<dpdk::Run> run = std::make_shared<dpdk::Run>(
      std::vector<dpdk::LcoreSpec>{{{}, SOCKET_ID_ANY}}, dpdk::IdleMode::kPoll, false);
  dpdk::LcoreGraph* lcore = nullptr;

 private:
  struct Source final : dpdk::Node {
    explicit Source(Rig& owner) : rig(owner) {}
    uint32_t packetsPerWalk() const override { return dpdk::kMaxBurst; }
    uint16_t process(rte_mbuf**, uint16_t) noexcept override {
      for (const auto& [edge, packet] : rig.waiting_) pass(edge, packet);
      return std::exchange(rig.waiting_, {}).size();
    }
    Rig& rig;
  };

  struct Sink final : dpdk::Node {
    Sink(Rig& owner, std::string label) : rig(owner), name(std::move(label)) {}
    uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
      for (unsigned i = 0; i < count; i++) rig.arrivals_.push_back({name, packets[i]});
      show(dpdk::Fate::kSent, 0, packets, count);
      return count;
    }
    Rig& rig;
    const std::string name;
  };

  std::vector<dpdk::NodeSpec> specs_;
  std::optional<dpdk::Graph> graph_;
  std::vector<std::pair<rte_edge_t, rte_mbuf*>> waiting_;
  std::vector<Arrival> arrivals_;
};

}  // namespace fuzz
