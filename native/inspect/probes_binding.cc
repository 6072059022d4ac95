#include "graph/graph.h"
#include "inspect/recorder.h"
#include "inspect/tracer.h"
#include "support/binding.h"

namespace dpdk {
namespace {

constexpr size_t kMostOnAGraph = 8;

// Keeps something in a list that lcores read, without keeping its port or graph from closing.
template <class T>
class Attached final : public Resource {
 public:
  template <class Base>
  Attached(std::shared_ptr<T> attached, std::shared_ptr<RcuList<Base>> list)
      : Resource("the trace or capture"),
        item_(std::move(attached)),
        detach_([list, item = item_] { list->remove(item); }) {
    list->add(item_);
  }

  T& operator*() const { return *item_; }
  void detach() const { detach_(); }

 private:
  void release() noexcept override { detach(); }

  const std::shared_ptr<T> item_;
  const std::function<void()> detach_;
};

template <class T, class Base>
Handle addTo(std::shared_ptr<RcuList<Base>> list, std::shared_ptr<T> item, size_t most,
             const Failure& whenFull) {
  static std::mutex turn;
  std::lock_guard lock(turn);
  const auto others = list->items();
  const size_t alike = std::count_if(others.begin(), others.end(),
                                     [](auto& other) { return dynamic_cast<T*>(other.get()); });
  if (alike >= most) throw whenFull;
  return handles::add(std::make_shared<Attached<T>>(std::move(item), std::move(list)));
}

// These two block until the walks that began without the probe are over.
Handle startTrace(std::shared_ptr<RcuList<Probe>> list, std::shared_ptr<Tracer> tracer) {
  // A packet has one flag to be followed by.
  const Handle handle =
      addTo(std::move(list), tracer, 1,
            Failure(EBUSY, "trace", "the graph is being traced already", "end that trace first"));
  awaitGrace();
  tracer->startPicking();
  awaitGrace();
  return handle;
}

template <class Base>
Handle startCapture(std::shared_ptr<RcuList<Base>> list, std::shared_ptr<Recorder> recorder,
                    size_t most, const std::string& where) {
  const Handle handle =
      addTo(std::move(list), std::move(recorder), most,
            Failure(EBUSY, "capture", text(where, " has ", most, " captures, which is the limit"),
                    "end one of them"));
  awaitGrace();
  return handle;
}

std::shared_ptr<RcuList<Probe>> probesOf(const Arg& graph) {
  const std::shared_ptr<Run> run = graph.resource<Graph>()->run();
  return {run, &run->probes};
}

std::optional<std::string> optionalString(const Arg& arg) {
  return arg.present() ? std::optional(arg.string()) : std::nullopt;
}

Napi::Value toJs(Napi::Env env, const Tracer::Trace& trace) {
  std::vector<Napi::Value> steps;
  for (const Tracer::Step& step : trace.steps) {
    Record record(env);
    record("node", step.node)("label", step.label)("target", step.target)("lcore", step.lcore);
    record("fate", static_cast<unsigned>(step.fate))("detail", step.detail);
    record("reason", std::string(step.fate == Fate::kDropped ? kDropNames[step.detail] : ""));
    record("micros", step.micros)("length", step.length);
    record("bytes", Napi::Buffer<char>::Copy(env, step.bytes.data(), step.bytes.size()));
    steps.push_back(record.value());
  }
  return Record(env)("number", trace.number)("steps", steps).value();
}

void bindTrace(Napi::Object exports) {
  define(exports, "traceStart", [](const Call& call) {
    return inBackground(
        call.env, [probes = probesOf(call[0]), filter = call[1].string(),
                   count = call[2].integer<uint16_t>(1), from = optionalString(call[3])] {
          return startTrace(probes, std::make_shared<Tracer>(PacketFilter(filter), count, from));
        });
  });
  define(exports, "traceTake", [](const Call& call) {
    std::vector<Napi::Value> traces;
    for (const auto& trace : (**call[0].resource<Attached<Tracer>>()).take(call[1].boolean()))
      traces.push_back(toJs(call.env, trace));
    return traces;
  });
}

void bindCapture(Napi::Object exports) {
  define(exports, "captureStart", [](const Call& call) {
    const Arg given = call[0];
    RecorderConfig config{given["snapLength"].integer<uint16_t>(1),
                          given["count"].integer<uint64_t>(1),
                          {given["rx"].boolean(), given["tx"].boolean()},
                          optionalString(given["node"]).value_or(""),
                          optionalString(given["edge"])};
    auto make = [config, filter = given["filter"].string()] {
      return std::make_shared<Recorder>(PacketFilter(filter), config);
    };
    if (!given["port"].present()) {
      return inBackground(call.env, [make, probes = probesOf(given["graph"])] {
        return startCapture(probes, make(), kMostOnAGraph, "the graph");
      });
    }
    return inBackground(call.env, [make, port = given["port"].resource<Port>()] {
      return startCapture(std::shared_ptr<RcuList<PortTap>>(port, &portTaps[port->id()]), make(),
                          PortTap::kMostOnAPort, port->label());
    });
  });
  // Resolves when no lcore can add to it any more.
  define(exports, "captureStop", [](const Call& call) {
    auto capture = call[0].resource<Attached<Recorder>>();
    capture->detach();
    return inBackground(call.env, awaitGrace);
  });
  define(exports, "captureRead", [](const Call& call) {
    std::vector<uint8_t> blocks;
    (**call[0].resource<Attached<Recorder>>()).read(blocks, call[1].integer<uint32_t>());
    return Napi::Buffer<uint8_t>::Copy(call.env, blocks.data(), blocks.size());
  });
  define(exports, "captureStats", [](const Call& call) {
    auto capture = call[0].resource<Attached<Recorder>>();
    return Record(call.env)("captured", (**capture).captured())("lost", (**capture).lost()).value();
  });
}

}  // namespace

void bindProbes(Napi::Object exports) {
  bindTrace(exports);
  bindCapture(exports);
}

}  // namespace dpdk
