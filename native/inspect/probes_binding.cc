#include "eal/handle_binding.h"
#include "graph/graph.h"
#include "inspect/recorder.h"
#include "inspect/tracer.h"

namespace dpdk {
namespace {

constexpr size_t kMostOnAGraph = 8;

// Keeps something in a list that lcores read, without keeping its port or graph from closing.
template <class T>
class Attached : public Resource {
 public:
  template <class Base>
  Attached(std::shared_ptr<T> attached, std::shared_ptr<RcuList<Base>> list)
      : Resource("the trace or capture"),
        item_(std::move(attached)),
        detach_([list, item = item_] { list->remove(item); }) {
    list->add(item_);
  }

  T& item() const { return *item_; }
  void detach() const { detach_(); }

 private:
  void release() noexcept override { detach(); }

  const std::shared_ptr<T> item_;
  const std::function<void()> detach_;
};

struct Trace final : Attached<Tracer> {
  using Attached::Attached;
};
struct Capture final : Attached<Recorder> {
  using Attached::Attached;
};

template <class Made, class T, class Base>
Opened<Made> addTo(std::shared_ptr<RcuList<Base>> list, std::shared_ptr<T> item, size_t most,
                   const Failure& whenFull) {
  static std::mutex turn;
  std::lock_guard lock(turn);
  const auto others = list->items();
  const size_t alike = std::count_if(others.begin(), others.end(),
                                     [](auto& other) { return dynamic_cast<T*>(other.get()); });
  if (alike >= most) throw whenFull;
  return own(std::make_shared<Made>(std::move(item), std::move(list)));
}

// These two block until the walks that began without the probe are over.
Opened<Trace> startTrace(std::shared_ptr<RcuList<Probe>> list, std::shared_ptr<Tracer> tracer) {
  // A packet has one flag to be followed by.
  const auto opened = addTo<Trace>(
      std::move(list), tracer, 1,
      Failure(EBUSY, "trace", "the graph is being traced already", "end that trace first"));
  awaitGrace();
  tracer->startPicking();
  awaitGrace();
  return opened;
}

template <class Base>
Opened<Capture> startCapture(std::shared_ptr<RcuList<Base>> list,
                             std::shared_ptr<Recorder> recorder, size_t most,
                             const std::string& where) {
  const auto opened = addTo<Capture>(
      std::move(list), std::move(recorder), most,
      Failure(EBUSY, "capture", text(where, " has ", most, " captures, which is the limit"),
              "end one of them"));
  awaitGrace();
  return opened;
}

std::shared_ptr<RcuList<Probe>> probesOf(const Graph& graph) {
  return {graph.run(), &graph.run()->probes};
}

struct RawStep {
  std::string node, label, target;
  unsigned lcore;
  Fate fate;
  unsigned detail;
  Drop reason;
  double micros;
  uint32_t length;
  std::vector<uint8_t> bytes;
  CROSSES(node, label, target, lcore, fate, detail, reason, micros, length, bytes)
};

struct RawTrace {
  uint32_t number;
  std::vector<RawStep> steps;
  CROSSES(number, steps)
};

RawTrace toRaw(const Tracer::Trace& trace) {
  RawTrace raw{trace.number, {}};
  for (const Tracer::Step& step : trace.steps) {
    const Drop reason = step.fate == Fate::kDropped ? static_cast<Drop>(step.detail) : Drop::kNone;
    raw.steps.push_back({step.node,
                         step.label,
                         step.target,
                         step.lcore,
                         step.fate,
                         step.detail,
                         reason,
                         step.micros,
                         step.length,
                         {step.bytes.begin(), step.bytes.end()}});
  }
  return raw;
}

const Binding tracing([](Addon& addon) {
  addon.define("traceStart(graph, filter, count, from)",
               [](std::shared_ptr<Graph> graph, std::string filter, Within<uint16_t, 1> count,
                  std::optional<std::string> from) {
                 return inBackground([=, probes = probesOf(*graph)] {
                   return startTrace(probes,
                                     std::make_shared<Tracer>(PacketFilter(filter), count, from));
                 });
               });
  addon.define("traceTake(trace, all)", [](std::shared_ptr<Trace> trace, bool all) {
    std::vector<RawTrace> traces;
    for (const auto& each : trace->item().take(all)) traces.push_back(toRaw(each));
    return traces;
  });
});

struct CaptureSettings {
  std::string filter;
  Within<uint16_t, 1> snapLength;
  Within<uint64_t, 1> count;
  CROSSES(filter, snapLength, count)
};

struct CaptureCounts {
  uint64_t captured, lost;
  CROSSES(captured, lost)
};

const Binding capturing([](Addon& addon) {
  addon.define("capturePort(port, rx, tx, settings)", [](std::shared_ptr<Port> port, bool rx,
                                                         bool tx, CaptureSettings given) {
    return inBackground([=] {
      const RecorderConfig config{given.snapLength, given.count, {rx, tx}, "", std::nullopt};
      return startCapture(std::shared_ptr<RcuList<PortTap>>(port, &portTaps[port->id()]),
                          std::make_shared<Recorder>(PacketFilter(given.filter), config),
                          PortTap::kMostOnAPort, port->label());
    });
  });
  addon.define("captureEdge(graph, node, edge, settings)", [](std::shared_ptr<Graph> graph,
                                                              std::string node,
                                                              std::optional<std::string> edge,
                                                              CaptureSettings given) {
    return inBackground([=, probes = probesOf(*graph)] {
      const RecorderConfig config{given.snapLength, given.count, {false, false}, node, edge};
      return startCapture(probes, std::make_shared<Recorder>(PacketFilter(given.filter), config),
                          kMostOnAGraph, "the graph");
    });
  });
  // Resolves when no lcore can add to it any more.
  addon.define("captureStop(capture)", [](std::shared_ptr<Capture> capture) {
    capture->detach();
    return inBackground(awaitGrace);
  });
  addon.define("captureRead(capture, bytes)", [](std::shared_ptr<Capture> capture, uint32_t bytes) {
    std::vector<uint8_t> blocks;
    capture->item().read(blocks, bytes);
    return blocks;
  });
  addon.define("captureStats(capture)", [](std::shared_ptr<Capture> capture) {
    return CaptureCounts{capture->item().captured(), capture->item().lost()};
  });
});

}  // namespace
}  // namespace dpdk
