#include "inspect/telemetry.h"
#include "inspect/telemetry_permit.h"
#include "support/binding.h"
#include "support/waker.h"

namespace dpdk {
namespace {

using telemetry::Value;

// A number, a string, an array of strings, or an object.
Value toValue(const Arg& arg) {
  Value value;
  if (arg.value().IsNumber()) {
    value.kind = Value::kNumber;
    // Counts of cycles can pass 2^53.
    value.number = static_cast<uint64_t>(arg.number(0, 0x1p63));
  } else if (arg.value().IsString()) {
    value.kind = Value::kText;
    value.text = arg.string();
  } else if (arg.value().IsArray()) {
    value.kind = Value::kList;
    for (const Arg& item : arg.list()) value.members.push_back(toValue(item));
  } else {
    if (!arg.value().IsObject()) arg.refuse("an object");
    const Arg keys(arg.value().As<Napi::Object>().GetPropertyNames(), "keys");
    for (const std::string& key : keys.strings())
      value.members.emplace_back(toValue(arg[key.c_str()])).key = key;
  }
  return value;
}

}  // namespace

void bindTelemetry(Napi::Object exports) {
  define(exports, "telemetryServe", [](const Call& call) {
    guardTelemetrySocket();
    auto waker = std::make_shared<Waker>(call[0].function(), "node-dpdk telemetry");
    telemetry::setWaker([waker] { waker->wake(); });
  });
  define(exports, "telemetryAddCommand",
         [](const Call& call) { telemetry::addCommand(call[0].string(), call[1].string()); });
  define(exports, "telemetryRequest", [](const Call& call) {
    const auto request = telemetry::waitingRequest();
    if (!request) return call.env.Undefined();
    Record record(call.env);
    record("serial", request->serial)("command", request->command);
    return record("parameters", request->parameters).value();
  });
  define(exports, "telemetryAnswer", [](const Call& call) {
    telemetry::answer(call[0].integer<uint32_t>(), toValue(call[1]));
  });
}

}  // namespace dpdk
