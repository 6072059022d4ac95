// A flow's errors say more than others, so its calls give a value or a failure, and do not throw.
#pragma once

#include <variant>

#include "flow/flow_failure.h"
#include "support/binding.h"

namespace dpdk {

template <>
struct Js<rte_flow_error_type> {
  static Napi::Value to(Napi::Env env, rte_flow_error_type type) {
    for (const auto& [known, name] : kNames) {
      if (known == type) return toJs<std::string>(env, name);
    }
    return to(env, RTE_FLOW_ERROR_TYPE_UNSPECIFIED);
  }
  static std::string type(Declarations& out, Way) {
    std::vector<std::string> names;
    for (const auto& entry : kNames) names.push_back(entry.second);
    out.choice("FlowErrorType", names,
               "The part of a rule that an error is about (`rte_flow_error_type`).");
    return "FlowErrorType";
  }

 private:
  static constexpr std::pair<rte_flow_error_type, const char*> kNames[] = {
      {RTE_FLOW_ERROR_TYPE_NONE, "none"},
      {RTE_FLOW_ERROR_TYPE_UNSPECIFIED, "unspecified"},
      {RTE_FLOW_ERROR_TYPE_HANDLE, "handle"},
      {RTE_FLOW_ERROR_TYPE_ATTR_GROUP, "attrGroup"},
      {RTE_FLOW_ERROR_TYPE_ATTR_PRIORITY, "attrPriority"},
      {RTE_FLOW_ERROR_TYPE_ATTR_INGRESS, "attrIngress"},
      {RTE_FLOW_ERROR_TYPE_ATTR_EGRESS, "attrEgress"},
      {RTE_FLOW_ERROR_TYPE_ATTR_TRANSFER, "attrTransfer"},
      {RTE_FLOW_ERROR_TYPE_ATTR, "attr"},
      {RTE_FLOW_ERROR_TYPE_ITEM_NUM, "itemNum"},
      {RTE_FLOW_ERROR_TYPE_ITEM_SPEC, "itemSpec"},
      {RTE_FLOW_ERROR_TYPE_ITEM_LAST, "itemLast"},
      {RTE_FLOW_ERROR_TYPE_ITEM_MASK, "itemMask"},
      {RTE_FLOW_ERROR_TYPE_ITEM, "item"},
      {RTE_FLOW_ERROR_TYPE_ACTION_NUM, "actionNum"},
      {RTE_FLOW_ERROR_TYPE_ACTION_CONF, "actionConf"},
      {RTE_FLOW_ERROR_TYPE_ACTION, "action"},
      {RTE_FLOW_ERROR_TYPE_STATE, "state"},
  };
};

// `index` is that of the item or action, and `rule` that of the rule in its batch, or -1.
struct FlowRefusal {
  FlowRefusal(const FlowFailure& failure)
      : code(failure.code),
        operation(failure.operation),
        reason(failure.what()),
        remedy(failure.remedy),
        type(failure.type),
        index(failure.index),
        rule(failure.rule) {}

  int code;
  std::string operation, reason, remedy;
  rte_flow_error_type type;
  int index, rule;
  CROSSES(code, operation, reason, remedy, type, index, rule)
};

template <class T>
struct Attempt {
  std::variant<T, FlowRefusal> result;
};

template <>
struct Js<std::monostate> {
  static Napi::Value to(Napi::Env env, std::monostate) { return env.Undefined(); }
  TYPESCRIPT("undefined")
};

template <class T>
struct Js<Attempt<T>> {
  static Napi::Value to(Napi::Env env, const Attempt<T>& attempt) {
    auto object = Napi::Object::New(env);
    object.Set(attempt.result.index() == 0 ? "value" : "failure",
               std::visit([&](const auto& either) { return toJs(env, either); }, attempt.result));
    return object;
  }
  static std::string type(Declarations& out, Way way) {
    return "{ value: " + Js<T>::type(out, way) +
           "; failure?: undefined } | { failure: " + Js<FlowRefusal>::type(out, way) + " }";
  }
};

template <class Job>
auto attemptNow(const Job& job) {
  constexpr bool kVoid = std::is_void_v<decltype(job())>;
  using Result = Attempt<std::conditional_t<kVoid, std::monostate, decltype(job())>>;
  try {
    if constexpr (kVoid) {
      job();
      return Result{};
    } else {
      return Result{job()};
    }
  } catch (const FlowFailure& failure) {
    return Result{FlowRefusal(failure)};
  }
}

template <class Job>
auto attempt(Job job) {
  return inBackground([job = std::move(job)] { return attemptNow(job); });
}

}  // namespace dpdk
