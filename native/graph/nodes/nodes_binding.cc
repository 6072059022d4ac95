#include "graph/nodes/nodes_binding.h"

#include "graph/nodes/classify_node.h"
#include "graph/nodes/drop_node.h"
#include "graph/nodes/generator_node.h"
#include "graph/nodes/loop_node.h"
#include "graph/nodes/ring_nodes.h"
#include "graph/nodes/route_node.h"
#include "graph/nodes/rss_node.h"
#include "graph/nodes/rx_node.h"
#include "graph/nodes/stock_node.h"
#include "graph/nodes/switch_node.h"
#include "graph/nodes/tx_node.h"
#include "support/forever.h"

namespace dpdk {
namespace {

template <class T>
std::unique_ptr<Node> makePlain(const Placement&) {
  return std::make_unique<T>();
}

std::vector<RxQueueSpec> toRxQueues(const Arg& list) {
  std::vector<RxQueueSpec> queues;
  for (const Arg& queue : list.list()) {
    queues.push_back({queue["port"].resource<Port>(), queue["queue"].integer<uint16_t>(),
                      queue["lcore"].integer<unsigned>()});
  }
  return queues;
}

std::vector<std::shared_ptr<Port>> toPorts(const Arg& list) {
  std::vector<std::shared_ptr<Port>> ports;
  for (const Arg& port : list.list()) ports.push_back(port.resource<Port>());
  return ports;
}

void readRx(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.source = true;
  std::vector<RxQueueSpec> queues = toRxQueues(node["queues"]);
  spec.make = [queues, burst = node["burst"].integer<uint16_t>(1, kMaxBurst)](auto& placement) {
    return std::make_unique<RxNode>(placement, queues, burst);
  };
}

void readTx(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 0);
  std::optional<uint16_t> fixed;
  if (node["port"].present()) fixed = node["port"].resource<Port>()->id();
  std::vector<std::vector<std::shared_ptr<Port>>> expected;
  for (const Arg& ports : node["portsByLcore"].list()) expected.push_back(toPorts(ports));
  spec.make = [fixed, expected](auto& placement) {
    return std::make_unique<TxNode>(placement, fixed, expected.at(placement.lcore));
  };
}

void readDrop(const Arg&, NodeSpec& spec) {
  requireEdges(spec, 0);
  spec.make = makePlain<DropNode>;
}

void readSwitch(const Arg& node, NodeSpec& spec) {
  std::vector<Arg> list = node["edgeByProtocol"].list();
  SwitchNode::Edges edges;
  if (list.size() != edges.size()) node["edgeByProtocol"].refuse("one edge for each protocol");
  for (size_t i = 0; i < edges.size(); i++) {
    edges[i] = list[i].integer<int>(SwitchNode::kNoEdge, static_cast<int>(spec.edges.size()) - 1);
  }
  spec.make = [edges](auto&) { return std::make_unique<SwitchNode>(edges); };
}

void readClassify(const Arg& node, NodeSpec& spec) {
  std::vector<uint32_t> labels;
  for (const Arg& label : node["labels"].list())
    labels.push_back(label.integer<uint32_t>(1, 1 << 24));
  requireEdges(spec, labels.size());
  spec.make = [classifier = node["classifier"].resource<classify::Classifier>(), labels,
               unmatched = node["unmatched"].integer<int>(
                   ClassifyNode::kNoEdge, static_cast<int>(labels.size()) - 1)](auto& placement) {
    return std::make_unique<ClassifyNode>(placement, classifier, labels, unmatched);
  };
}

void readRoute(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.make = [table = node["table"].resource<RouteTable>()](auto& placement) {
    return std::make_unique<RouteNode>(placement, table);
  };
}

void readGenerator(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.source = true;
  auto generator = std::make_shared<GeneratorSpec>();
  for (const Arg& frame : node["frames"].list()) {
    generator->frames.push_back({frame["bytes"].copyBytes(), frame["randomBits"].copyBytes()});
  }
  generator->pool = node["pool"].resource<Mempool>();
  if (node["count"].present()) generator->count = node["count"].integer<uint64_t>();
  if (node["rate"].present()) generator->rate = node["rate"].number(0, 1e12);
  generator->burst = node["burst"].integer<uint16_t>(1, kMaxBurst);
  generator->seed = node["seed"].integer<uint32_t>();
  spec.make = [generator](auto& placement) {
    return std::make_unique<GeneratorNode>(placement, generator);
  };
}

void readStockClassify(const Arg&, NodeSpec& spec) {
  // Drop, IPv4 and IPv6. 22.11 does not use the third.
  requireEdges(spec, 3);
  spec.stock = "pkt_cls";
  spec.make = makePlain<StockClassifyNode>;
}

void readStockDrop(const Arg&, NodeSpec& spec) {
  requireEdges(spec, 0);
  spec.stock = "pkt_drop";
  spec.make = makePlain<StockDropNode>;
}

void readRegistered(const Arg& node, NodeSpec& spec) {
  spec.stock = node["name"].string();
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
}

void readScript(const Arg& node, NodeSpec& spec) {
  spec.script = true;
  spec.source = node["source"].boolean();
  spec.make = [pool = node["pool"].resource<Mempool>(), source = spec.source,
               edges = spec.edges.size()](auto& placement) {
    return std::make_unique<ScriptNode>(placement, pool, source, edges);
  };
}

void readLoop(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.script = spec.source = true;
  spec.make = [pool = node["pool"].resource<Mempool>(), rx = toRxQueues(node["rx"]),
               tx = toPorts(node["tx"])](auto& placement) {
    return std::make_unique<LoopNode>(placement, pool, rx, tx);
  };
}

std::vector<unsigned> toLcores(const Arg& list) {
  std::vector<unsigned> lcores;
  for (const Arg& lcore : list.list()) lcores.push_back(lcore.integer<unsigned>());
  return lcores;
}

std::shared_ptr<PacketRing> toRing(const Arg& node, const NodeSpec& spec) {
  if (auto ring =
          std::dynamic_pointer_cast<PacketRing>(Shared::take(node["ring"].integer<uint64_t>())))
    return ring;
  throw Failure(EBADF, "graph.start",
                text("the packet ring of graph node \"", spec.name, "\" is closed"),
                "keep it open until the graph has started");
}

void readEnqueue(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 0);
  spec.readsInputPort = true;
  spec.make = [ring = toRing(node, spec), lcores = toLcores(node["lcores"])](auto& placement) {
    return std::make_unique<EnqueueNode>(placement, ring, lcores);
  };
}

void readDequeue(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.source = true;
  spec.make = [ring = toRing(node, spec), lcores = toLcores(node["lcores"]),
               burst = node["burst"].integer<uint16_t>(1, kMaxBurst)](auto& placement) {
    return std::make_unique<DequeueNode>(placement, ring, lcores, burst);
  };
}

void readRss(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 1);
  requireRuntime();
  auto fabric =
      std::make_shared<RssFabric>(node["key"].copyBytes(), node["reta"].copyBytes(),
                                  node["ports"].boolean(), node["ringSize"].integer<uint32_t>(1),
                                  node["lcoreCount"].integer<unsigned>(1, RTE_MAX_LCORE));
  spec.make = [fabric](auto& placement) { return std::make_unique<RssNode>(placement, fabric); };
  spec.makeInlet = [fabric](auto& placement) {
    return std::make_unique<RssInletNode>(placement, fabric);
  };
}

using ReaderByKind = std::map<std::string, NodeKind::Reader>;

const NodeKind kKinds[] = {
    {"rx", readRx},
    {"tx", readTx},
    {"drop", readDrop},
    {"switch", readSwitch},
    {"classify", readClassify},
    {"route", readRoute},
    {"generator", readGenerator},
    {"pkt_cls", readStockClassify},
    {"pkt_drop", readStockDrop},
    {"unsafeRegistered", readRegistered},
    {"script", readScript},
    {"loop", readLoop},
    {"enqueue", readEnqueue},
    {"dequeue", readDequeue},
    {"rss", readRss},
};

}  // namespace

NodeKind::NodeKind(const char* name, Reader read) { forever<ReaderByKind>()[name] = read; }

void requireEdges(const NodeSpec& spec, size_t count) {
  if (spec.edges.size() != count) throw Failure(EINVAL, "addon", "wrong number of edges");
}

NodeSpec toNodeSpec(const Arg& description) {
  NodeSpec spec;
  spec.name = description["name"].string();
  for (const Arg& edge : description["edges"].list())
    spec.edges.push_back(edge.integer<uint32_t>());
  spec.labels = description["labels"].strings();
  requireEdges(spec, spec.labels.size());
  if (description["former"].present()) spec.former = description["former"].integer<uint32_t>();
  auto kind = forever<ReaderByKind>().find(description["kind"].string());
  if (kind == forever<ReaderByKind>().end()) description["kind"].refuse("a kind of node");
  kind->second(description["settings"], spec);
  return spec;
}

}  // namespace dpdk
