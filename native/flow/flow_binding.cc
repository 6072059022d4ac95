#include "eal/runtime.h"
#include "ethdev/port.h"
#include "flow/engine/encap.h"
#include "flow/port_flows.h"
#include "support/binding.h"

namespace dpdk {
namespace {

using flow::Driver;
using flow::imageOf;
using flow::PortFlows;
using flow::RuleSet;
using Ids = std::vector<uint32_t>;

std::shared_ptr<PortFlows> flowsOf(const Arg& port) {
  return std::static_pointer_cast<PortFlows>(port.resource<Port>()->filter());
}

Ids toIds(const Arg& array) {
  const size_t count = array.view().size / sizeof(uint32_t);
  const auto* ids = array.optionalArray<uint32_t>(count);
  return {ids, ids + count};
}

Napi::Value wrap(Napi::Env env, const FlowFailure& failure) {
  Record record(env);
  record("errno", failure.code)("operation", failure.operation)("reason",
                                                                std::string(failure.what()));
  return record("remedy", failure.remedy)("type", int{failure.type})("index", failure.index)(
             "rule", failure.rule)
      .value();
}

Napi::Value wrap(Napi::Env env, const Ids& ids) {
  auto array = Napi::Uint32Array::New(env, ids.size());
  std::copy(ids.begin(), ids.end(), array.Data());
  return array;
}

Napi::Value wrap(Napi::Env env, uint32_t number) { return toJs(env, number); }

Napi::Value wrap(Napi::Env env, const Driver::Count& count) {
  return Record(env)("hits", count.hits)("bytes", count.bytes).value();
}

// Pairs of an id and, where something failed, why.
using Outcomes = std::vector<std::pair<uint32_t, std::optional<FlowFailure>>>;

Napi::Value wrap(Napi::Env env, const Outcomes& outcomes) {
  std::vector<Napi::Value> all;
  for (const auto& [id, failure] : outcomes) {
    all.push_back(
        Record(env)("id", id)("failure", failure ? wrap(env, *failure) : env.Undefined()).value());
  }
  return toJs(env, all);
}

// Resolves to { value } or { failure }, as a flow's errors say more than others.
template <class Job>
Napi::Value attempt(Napi::Env env, Job job) {
  return queueJob(env, [job = std::move(job)]() mutable -> Outcome {
    try {
      if constexpr (std::is_void_v<decltype(job())>) {
        job();
        return [](Napi::Env later) { return Record(later).value(); };
      } else {
        return [value = job()](Napi::Env later) {
          return Record(later)("value", wrap(later, value)).value();
        };
      }
    } catch (const FlowFailure& failure) {
      return [failure](Napi::Env later) {
        return Record(later)("failure", wrap(later, failure)).value();
      };
    }
  });
}

template <class Change>
Napi::Value inSoftware(const Call& call, Change change) {
  return attempt(call.env, [flows = flowsOf(call[0]), change = std::move(change)] {
    return flows->change(change);
  });
}

template <class Use>
Napi::Value inDriver(const Call& call, Use use) {
  return attempt(call.env, [flows = flowsOf(call[0]), use = std::move(use)] {
    std::lock_guard control(controlMutex());
    return flows->withDriver(use);
  });
}

// Each rule by itself, though all at once where none fails.
Outcomes addEach(PortFlows& flows, Image batch) {
  Outcomes outcomes;
  try {
    for (uint32_t id : flows.add(batch)) outcomes.emplace_back(id, std::nullopt);
  } catch (const Failure&) {
    for (PackedRule rule; rule.next(batch);) {
      try {
        outcomes.emplace_back(flows.add(rule.whole).at(0), std::nullopt);
      } catch (const FlowFailure& failure) {
        outcomes.emplace_back(0, failure);
      } catch (const Failure& failure) {
        outcomes.emplace_back(
            0, FlowFailure(failure.code, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, FlowFailure::kNowhere,
                           failure.what(), failure.remedy, failure.operation));
      }
    }
  }
  return outcomes;
}

void bindSoftware(Napi::Object exports) {
  define(exports, "softwareValidate", [](const Call& call) {
    return attempt(call.env, [flows = flowsOf(call[0]), batch = call[1].copyBytes()] {
      flows->validate(imageOf(batch));
    });
  });
  define(exports, "softwareAdd", [](const Call& call) {
    return attempt(call.env, [flows = flowsOf(call[0]), batch = call[1].copyBytes()] {
      return flows->add(imageOf(batch));
    });
  });
  define(exports, "softwareAddEach", [](const Call& call) {
    return attempt(call.env, [flows = flowsOf(call[0]), batch = call[1].copyBytes()] {
      return addEach(*flows, imageOf(batch));
    });
  });
  define(exports, "softwareRemove", [](const Call& call) {
    return inSoftware(call, [ids = toIds(call[1])](RuleSet& rules) { rules.remove(ids); });
  });
  define(exports, "softwareFlush",
         [](const Call& call) { return inSoftware(call, [](RuleSet& rules) { rules.clear(); }); });
  define(exports, "softwareIsolate", [](const Call& call) {
    return inSoftware(call, [on = call[1].boolean()](RuleSet& rules) { rules.setIsolated(on); });
  });
  define(exports, "softwareAged", [](const Call& call) {
    return inSoftware(call, [](RuleSet& rules) { return rules.takeAged(); });
  });
  define(exports, "softwareStranded", [](const Call& call) {
    return inSoftware(call, [queues = call[1].integer<uint16_t>()](RuleSet& rules) {
      return rules.stranded(queues);
    });
  });
  define(exports, "softwareEncapHash", [](const Call& call) {
    return attempt(call.env,
                   [packed = call[0].copyBytes(), flowId = call[1].boolean()]() -> uint32_t {
                     const uint32_t hash = flow::encapHash(flow::firstRule(imageOf(packed)).items);
                     return flowId ? flow::encapFlowId(hash) : flow::encapPort(hash);
                   });
  });

  // Only between changes.
  define(exports, "softwareState", [](const Call& call) {
    const RuleSet& rules = flowsOf(call[0])->rules();
    return Record(call.env)("ingress", rules.count(false))("egress", rules.count(true))(
               "ages", rules.ages())
        .value();
  });
  define(exports, "softwareRule", [](const Call& call) {
    auto bytes = flowsOf(call[0])->rules().withRule(
        call[1].integer<uint32_t>(), [](flow::Rule& rule) { return rule.original(); });
    return Napi::Buffer<uint8_t>::Copy(call.env, bytes.data(), bytes.size());
  });
  define(exports, "softwareQuery", [](const Call& call) {
    auto count =
        flowsOf(call[0])->rules().withRule(call[1].integer<uint32_t>(), [](flow::Rule& rule) {
          return rule.counts ? std::optional(Driver::Count{rule.hits, rule.bytes}) : std::nullopt;
        });
    return (count ? Record(call.env)("value", wrap(call.env, *count))
                  : Record(call.env)("failure", wrap(call.env, noCounter())))
        .value();
  });
  define(exports, "softwareStats", [](const Call& call) {
    const flow::Counters& counters = flowsOf(call[0])->counters();
    Record stats(call.env);
    stats("dropped", counters.dropped.load())("isolated", counters.isolated.load());
    return stats("missed", counters.missed.load())("failed", counters.failed.load()).value();
  });
}

void bindDriver(Napi::Object exports) {
  define(exports, "driverValidate", [](const Call& call) {
    return inDriver(
        call, [rule = call[1].copyBytes()](Driver& driver) { driver.validate(imageOf(rule)); });
  });
  define(exports, "driverCreate", [](const Call& call) {
    return inDriver(call, [rule = call[1].copyBytes()](Driver& driver) {
      return driver.create(imageOf(rule));
    });
  });
  define(exports, "driverDestroy", [](const Call& call) {
    return inDriver(call,
                    [id = call[1].integer<uint32_t>()](Driver& driver) { driver.destroy(id); });
  });
  define(exports, "driverQuery", [](const Call& call) {
    return inDriver(call, [id = call[1].integer<uint32_t>(), reset = call[2].boolean()](
                              Driver& driver) { return driver.query(id, reset); });
  });
  define(exports, "driverAged", [](const Call& call) {
    return inDriver(call, [](Driver& driver) { return driver.takeAged(); });
  });
  define(exports, "driverIsolate", [](const Call& call) {
    return inDriver(call, [on = call[1].boolean()](Driver& driver) { driver.isolate(on); });
  });
  define(exports, "driverEncapHash", [](const Call& call) {
    return inDriver(call, [rule = call[1].copyBytes(), flowId = call[2].boolean()](Driver& driver) {
      return driver.encapHash(imageOf(rule), flowId);
    });
  });
  define(exports, "driverRestore", [](const Call& call) {
    return inDriver(call, [](Driver& driver) {
      auto lost = driver.restore();
      return Outcomes(lost.begin(), lost.end());
    });
  });
}

void bindDriverTables(Napi::Object exports) {
  define(exports, "driverConfigure", [](const Call& call) {
    return inDriver(call,
                    [size = call[1].integer<uint32_t>(1), counters = call[2].integer<uint32_t>()](
                        Driver& driver) { driver.wantQueue(size, counters); });
  });
  define(exports, "driverCreateTable", [](const Call& call) {
    Driver::TableSpec spec{call[1].integer<uint32_t>(1), call[2].copyBytes(), call[3].copyBytes(),
                           call[4].copyBytes()};
    return inDriver(call, [spec](Driver& driver) { return driver.createTable(spec); });
  });
  define(exports, "driverPush", [](const Call& call) {
    std::vector<Driver::Operation> all;
    for (const Arg& each : call[2].list()) {
      all.push_back({each["rule"].copyBytes(), each["pattern"].integer<uint8_t>(),
                     each["actions"].integer<uint8_t>(), each["id"].integer<uint32_t>(),
                     std::nullopt});
    }
    return inDriver(call, [table = call[1].integer<uint32_t>(), all](Driver& driver) {
      auto operations = all;
      driver.push(table, operations);
      Outcomes outcomes;
      for (const Driver::Operation& operation : operations)
        outcomes.emplace_back(operation.id, operation.failure);
      return outcomes;
    });
  });
  define(exports, "driverResizeTable", [](const Call& call) {
    return inDriver(call,
                    [table = call[1].integer<uint32_t>(), capacity = call[2].integer<uint32_t>(1)](
                        Driver& driver) { driver.resizeTable(table, capacity); });
  });
  define(exports, "driverDestroyTable", [](const Call& call) {
    return inDriver(call, [table = call[1].integer<uint32_t>()](Driver& driver) {
      driver.destroyTable(table);
    });
  });
}

}  // namespace

void bindFlow(Napi::Object exports) {
  bindSoftware(exports);
  bindDriver(exports);
  bindDriverTables(exports);
}

}  // namespace dpdk
