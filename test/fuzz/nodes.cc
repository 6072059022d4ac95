// Frames through the switch, rss and classify nodes while they are traced and captured, and through
// what prepares a packet for a script. Each part of an input is a Frame.
#include <pcap/pcap.h>
#include <rte_thash.h>

#include "ethdev/probe.h"
#include "flow/engine/headers.h"
#include "graph/nodes/classify_node.h"
#include "graph/nodes/rss_node.h"
#include "graph/nodes/switch_node.h"
#include "graph/script/contiguous.h"
#include "inspect/recorder.h"
#include "inspect/tracer.h"
#include "packet/five_tuple.h"
#include "packet/shape.h"
#include "rig.h"

namespace fuzz {
namespace {

using namespace dpdk;

constexpr uint32_t kSnapLength = 300, kLowPorts = 1;
// It reads at an offset that the packet gives, and far into the packet.
constexpr char kFilter[] = "not (tcp[13] == 2 or ether[200] == 1)";

std::shared_ptr<classify::Classifier> lowPortClassifier() {
  auto classifier = std::make_shared<classify::Classifier>(classify::BuildLimits{256, 60});
  classify::Rule rule{};
  rule.ports[0] = {0, UINT16_MAX, 0, 0};
  rule.ports[1] = {0, 1023, 0, 0};
  rule.label = kLowPorts;
  classifier->stage({rule}, {});
  classifier->commit();
  return classifier;
}

struct Pipeline {
  Pipeline() {
    const Bytes key(std::begin(kStandardRssKey), std::end(kStandardRssKey));
    auto fabric = std::make_shared<RssFabric>(key, Bytes{0}, true, 64, 1);
    auto classifier = lowPortClassifier();
    rig.addSource({1});
    rig.add("switch", {2}, [](auto&) { return std::make_unique<SwitchNode>(SwitchNode::Edges{}); });
    rig.add("rss", {3}, [=](auto& place) { return std::make_unique<RssNode>(place, fabric); });
    rig.add("classify", {4, 5}, [=](auto& place) {
      return std::make_unique<ClassifyNode>(place, classifier, std::vector{kLowPorts}, 1);
    });
    rig.addSink("low");
    rig.addSink("other");
    rig.start();
    rig.run->probes.add(recorder);
    // A capture names the port that a packet came by.
    DeviceRequest request;
    request.name = request.devargs = "net_null0";
    dpdk::probe(request);
    REQUIRE(pcap_compile(pcap, &program, kFilter, 1, 0) == 0);
  }

  bool passesFilter(const Bytes& frame) const {
    const pcap_pkthdr header{{}, uint32_t(frame.size()), uint32_t(frame.size())};
    return pcap_offline_filter(&program, &header, frame.data());
  }

  Rig rig;
  const PacketFilter filter{kFilter};
  const std::shared_ptr<Recorder> recorder = std::make_shared<Recorder>(
      filter, RecorderConfig{kSnapLength, UINT64_MAX, {}, "rss", std::nullopt});
  pcap_t* const pcap = pcap_open_dead(DLT_EN10MB, UINT16_MAX);
  bpf_program program;
} * pipeline;

void checkHashAndClass(const Rig::Arrival& arrival) {
  const rte_mbuf* packet = arrival.packet;
  // However the packet is divided among mbufs, the nodes must have seen all of it.
  const Bytes frame = bytesOf(packet);
  const FiveTuple tuple = fiveTupleOf(dissect(frame.data(), frame.size()));
  REQUIRE((arrival.sink == "low") == (tuple.ports && loadBe16(tuple.ports + 2) < 1024));
  REQUIRE(bool(packet->ol_flags & RTE_MBUF_F_RX_RSS_HASH) == bool(tuple.addresses));
  if (!tuple.addresses) return;
  uint32_t words[9];
  unsigned count = 0;
  for (; count < tuple.addressSize / 2; count++)
    words[count] = loadBe32(tuple.addresses + 4 * count);
  if (tuple.ports) words[count++] = loadBe32(tuple.ports);
  REQUIRE(packet->hash.rss == rte_softrss(words, count, kStandardRssKey));
}

// JavaScript trusts a shape in place of bounds checks, so the flow engine must find the same.
void checkForScript(rte_mbuf* packet, const Bytes& frame) {
  allowTailroom(packet);
  if (packet->nb_segs > 1 && !makeContiguous(packet)) {
    REQUIRE(frame.size() > Mempool::kMaxDataRoom && bytesOf(packet) == frame);
    return;
  }
  REQUIRE(packet->nb_segs == 1 && bytesOf(packet) == frame);

  const uint32_t shape = shapeOf(frame.data(), frame.size());
  flow::Headers headers;
  headers.find(packet, flow::has::kTunnel);
  REQUIRE(bool(shape & kShapeEth) == bool(headers.present & flow::has::kEth));
  if (shape & kShapeIpv4) REQUIRE(headers.present & flow::has::kIpv4);
  if (shape & kShapeUdp) REQUIRE(headers.present & flow::has::kUdp);
  if (shape & kShapeTcp) REQUIRE(headers.present & flow::has::kTcp);
  if (shape & (kShapeUdp | kShapeTcp))
    REQUIRE(headers.end(flow::kL4) <= headers.at[flow::kEth] + frame.size());

  for (unsigned size : {13, 16, 37, 40})
    writeTupleKey(fiveTupleOf(dissect(frame.data(), frame.size())), Bytes(size).data(), size);
}

bool startsWith(const Bytes& frame, const void* kept, size_t size, size_t most) {
  return size == std::min(frame.size(), most) &&
         std::equal(frame.begin(), frame.begin() + size, static_cast<const uint8_t*>(kept));
}

void checkTraces(const std::vector<Tracer::Trace>& traces, const std::vector<Bytes>& frames) {
  REQUIRE(traces.size() == frames.size());
  for (size_t i = 0; i < frames.size(); i++) {
    REQUIRE(traces[i].steps.size() == 5);
    for (const Tracer::Step& step : traces[i].steps)
      REQUIRE(startsWith(frames[i], step.bytes.data(), step.bytes.size(), Tracer::kBytesKept));
  }
}

// pcapng's Enhanced Packet Blocks.
void checkCapture(const std::vector<Bytes>& frames) {
  Bytes blocks;
  pipeline->recorder->read(blocks, SIZE_MAX);
  size_t at = 0;
  for (const Bytes& frame : frames) {
    REQUIRE(at + 32 <= blocks.size());
    const uint8_t* block = &blocks[at];
    const uint32_t size = load<uint32_t>(block + 4), kept = load<uint32_t>(block + 20);
    REQUIRE((at += size) <= blocks.size() && size % 4 == 0 && kept + 32 <= size);
    REQUIRE(load<uint32_t>(block + size - 4) == size);
    REQUIRE(load<uint32_t>(block + 24) == frame.size());
    REQUIRE(startsWith(frame, block + 28, kept, kSnapLength));
  }
  REQUIRE(at == blocks.size());
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  startEal();
  pipeline = new Pipeline;
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Rig& rig = pipeline->rig;
  std::map<const rte_mbuf*, Bytes> frames;
  std::vector<Bytes> picked;
  for (const Bytes& part : partsOf(data, size, 4)) {
    const Frame frame(part);
    rte_mbuf* packet = frame.toMbuf();
    frames[packet] = frame.bytes;
    if (pipeline->passesFilter(frame.bytes)) picked.push_back(frame.bytes);
    rig.feed(0, packet);
  }

  auto tracer = std::make_shared<Tracer>(pipeline->filter, frames.size(), std::nullopt);
  tracer->startPicking();
  rig.run->probes.add(tracer);
  const std::vector<Rig::Arrival> arrivals = rig.walk();
  rig.run->probes.remove(tracer);
  checkTraces(tracer->take(false), picked);
  checkCapture(picked);

  REQUIRE(arrivals.size() == frames.size());
  for (const Rig::Arrival& arrival : arrivals) {
    checkHashAndClass(arrival);
    checkForScript(arrival.packet, frames.at(arrival.packet));
    rte_pktmbuf_free(arrival.packet);
  }
  REQUIRE(allMbufsAreFree());
  return 0;
}

}  // namespace fuzz
