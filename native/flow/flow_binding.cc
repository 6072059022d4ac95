#include "eal/handle_binding.h"
#include "eal/runtime.h"
#include "ethdev/port.h"
#include "flow/attempt_binding.h"
#include "flow/engine/encap.h"
#include "flow/port_flows.h"

namespace dpdk {
namespace {

using flow::Driver;
using flow::imageOf;
using flow::PortFlows;
using flow::RuleSet;
using PortId = std::shared_ptr<Port>;
using Packed = std::vector<uint8_t>;

// They cross as a typed array, as there may be millions.
struct Ids {
  std::vector<uint32_t> all;
};

}  // namespace

template <>
struct Js<Ids> {
  static Ids from(const Arg& arg) {
    const Memory memory = arg.memory();
    const size_t count = memory.size / sizeof(uint32_t);
    const auto* ids = memory.as<uint32_t>(count);
    return {{ids, ids + count}};
  }
  static Napi::Value to(Napi::Env env, const Ids& ids) {
    auto array = Napi::Uint32Array::New(env, ids.all.size());
    std::copy(ids.all.begin(), ids.all.end(), array.Data());
    return array;
  }
  TYPESCRIPT("Uint32Array")
};

namespace {

struct FlowCount {
  uint64_t hits, bytes;
  CROSSES(hits, bytes)
};

struct FlowOutcome {
  uint32_t id;
  std::optional<FlowRefusal> failure;
  CROSSES(id, failure)
};
using Outcomes = std::vector<FlowOutcome>;

std::shared_ptr<PortFlows> flowsOf(const PortId& port) {
  return std::static_pointer_cast<PortFlows>(port->filter());
}

template <class Change>
auto inSoftware(const PortId& port, Change change) {
  return attempt(
      [flows = flowsOf(port), change = std::move(change)] { return flows->change(change); });
}

template <class Call>
auto inDriver(const PortId& port, Call call) {
  return attempt([port, call = std::move(call)] {
    std::lock_guard control(controlMutex());
    if (port->health().condition() != PortCondition::kLost) port->requireWell("flows");
    return flowsOf(port)->withDriver(call);
  });
}

// Each rule by itself, though all at once where none fails.
Outcomes addEach(PortFlows& flows, Image batch) {
  Outcomes outcomes;
  try {
    for (uint32_t id : flows.add(batch)) outcomes.push_back({id, std::nullopt});
  } catch (const Failure&) {
    for (PackedRule rule; rule.next(batch);) {
      try {
        outcomes.push_back({flows.add(rule.whole).at(0), std::nullopt});
      } catch (const FlowFailure& failure) {
        outcomes.push_back({0, failure});
      } catch (const Failure& failure) {
        outcomes.push_back(
            {0, FlowFailure(failure.code, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, FlowFailure::kNowhere,
                            failure.what(), failure.remedy, failure.operation)});
      }
    }
  }
  return outcomes;
}

struct SoftwareState {
  size_t ingress, egress;
  bool ages;
  CROSSES(ingress, egress, ages)
};

struct SoftwareCounters {
  uint64_t dropped, isolated, missed, failed;
  CROSSES(dropped, isolated, missed, failed)
};

const Binding software([](Addon& addon) {
  addon.define("softwareValidate(port, rules)", [](PortId port, Packed rules) {
    return attempt(
        [flows = flowsOf(port), batch = std::move(rules)] { flows->validate(imageOf(batch)); });
  });
  addon.define("softwareAdd(port, rules)", [](PortId port, Packed rules) {
    return attempt([flows = flowsOf(port), batch = std::move(rules)] {
      return Ids{flows->add(imageOf(batch))};
    });
  });
  addon.define("softwareAddEach(port, rules)", [](PortId port, Packed rules) {
    return attempt([flows = flowsOf(port), batch = std::move(rules)] {
      return addEach(*flows, imageOf(batch));
    });
  });
  addon.define("softwareRemove(port, slots)", [](PortId port, Ids slots) {
    return inSoftware(port, [ids = std::move(slots.all)](RuleSet& rules) { rules.remove(ids); });
  });
  addon.define("softwareFlush(port)",
               [](PortId port) { return inSoftware(port, [](RuleSet& rules) { rules.clear(); }); });
  addon.define("softwareIsolate(port, on)", [](PortId port, bool on) {
    return inSoftware(port, [on](RuleSet& rules) { rules.setIsolated(on); });
  });
  addon.define("softwareAged(port)", [](PortId port) {
    return inSoftware(port, [](RuleSet& rules) { return Ids{rules.takeAged()}; });
  });
  addon.define("softwareStranded(port, queues)", [](PortId port, uint16_t queues) {
    return inSoftware(port, [queues](RuleSet& rules) { return Ids{rules.stranded(queues)}; });
  });
  addon.define("softwareEncapHash(rule, flowId)", [](Packed rule, bool flowId) {
    return attempt([=]() -> uint32_t {
      const uint32_t hash = flow::encapHash(flow::firstRule(imageOf(rule)).items);
      return flowId ? flow::encapFlowId(hash) : flow::encapPort(hash);
    });
  });

  // Only between changes.
  addon.define("softwareState(port)", [](PortId port) {
    const RuleSet& rules = flowsOf(port)->rules();
    return SoftwareState{rules.count(false), rules.count(true), rules.ages()};
  });
  addon.define("softwareRule(port, slot)", [](PortId port, uint32_t slot) {
    return flowsOf(port)->rules().withRule(slot, [](flow::Rule& rule) { return rule.original(); });
  });
  addon.define("softwareQuery(port, slot)", [](PortId port, uint32_t slot) {
    return flowsOf(port)->rules().withRule(slot, [](flow::Rule& rule) {
      return rule.counts ? Attempt<FlowCount>{FlowCount{rule.hits, rule.bytes}}
                         : Attempt<FlowCount>{FlowRefusal(noCounter())};
    });
  });
  addon.define("softwareStats(port)", [](PortId port) {
    const flow::Counters& counters = flowsOf(port)->counters();
    return SoftwareCounters{counters.dropped, counters.isolated, counters.missed, counters.failed};
  });
});

const Binding hardware([](Addon& addon) {
  addon.define("driverValidate(port, rule)", [](PortId port, Packed rule) {
    return inDriver(port, [rule](Driver& driver) { driver.validate(imageOf(rule)); });
  });
  addon.define("driverCreate(port, rule)", [](PortId port, Packed rule) {
    return inDriver(port, [rule](Driver& driver) { return driver.create(imageOf(rule)); });
  });
  addon.define("driverDestroy(port, id)", [](PortId port, uint32_t id) {
    return inDriver(port, [id](Driver& driver) { driver.destroy(id); });
  });
  addon.define("driverQuery(port, id, reset)", [](PortId port, uint32_t id, bool reset) {
    return inDriver(port, [=](Driver& driver) {
      const Driver::Count count = driver.query(id, reset);
      return FlowCount{count.hits, count.bytes};
    });
  });
  addon.define("driverAged(port)", [](PortId port) {
    return inDriver(port, [](Driver& driver) { return Ids{driver.takeAged()}; });
  });
  addon.define("driverIsolate(port, on)", [](PortId port, bool on) {
    return inDriver(port, [on](Driver& driver) { driver.isolate(on); });
  });
  addon.define("driverEncapHash(port, rule, flowId)", [](PortId port, Packed rule, bool flowId) {
    return inDriver(port, [=](Driver& driver) { return driver.encapHash(imageOf(rule), flowId); });
  });
  addon.define("driverRestore(port)", [](PortId port) {
    return inDriver(port, [](Driver& driver) {
      Outcomes lost;
      for (const auto& [id, failure] : driver.restore()) lost.push_back({id, failure});
      return lost;
    });
  });
});

// An empty `rule` destroys `id`.
struct DriverOperation {
  Packed rule;
  uint8_t pattern, actions;
  uint32_t id;
  CROSSES(rule, pattern, actions, id)
};

const Binding tables([](Addon& addon) {
  using Size = Within<uint32_t, 1>;
  addon.define("driverConfigure(port, queueSize, counters)",
               [](PortId port, Size size, uint32_t counters) {
                 return inDriver(port, [=](Driver& driver) { driver.wantQueue(size, counters); });
               });
  // `fixed` has a byte for each action of each template.
  addon.define("driverCreateTable(port, capacity, patterns, actions, fixed)",
               [](PortId port, Size capacity, Packed patterns, Packed actions, Packed fixed) {
                 const Driver::TableSpec spec{capacity, patterns, actions, fixed};
                 return inDriver(port, [spec](Driver& driver) { return driver.createTable(spec); });
               });
  addon.define("driverPush(port, table, operations)", [](PortId port, uint32_t table,
                                                         std::vector<DriverOperation> given) {
    return inDriver(port, [table, all = std::move(given)](Driver& driver) {
      std::vector<Driver::Operation> operations;
      for (const DriverOperation& each : all)
        operations.push_back({each.rule, each.pattern, each.actions, each.id, std::nullopt});
      driver.push(table, operations);
      Outcomes outcomes;
      for (const Driver::Operation& each : operations) outcomes.push_back({each.id, each.failure});
      return outcomes;
    });
  });
  addon.define(
      "driverResizeTable(port, table, capacity)", [](PortId port, uint32_t table, Size capacity) {
        return inDriver(port, [=](Driver& driver) { driver.resizeTable(table, capacity); });
      });
  addon.define("driverDestroyTable(port, table)", [](PortId port, uint32_t table) {
    return inDriver(port, [table](Driver& driver) { driver.destroyTable(table); });
  });
});

}  // namespace
}  // namespace dpdk
