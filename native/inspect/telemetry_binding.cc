#include "inspect/telemetry.h"
#include "inspect/telemetry_permit.h"
#include "support/binding.h"
#include "support/waker.h"

namespace dpdk {

using telemetry::Value;

template <>
struct Js<Value> {
  static Value from(const Arg& arg) {
    Value value;
    if (arg.value.IsNumber()) {
      value.kind = Value::kNumber;
      // Counts of cycles can pass 2^53.
      value.number = static_cast<uint64_t>(arg.number(0, 0x1p63, false));
    } else if (arg.value.IsString()) {
      value.kind = Value::kText;
      value.text = arg.string();
    } else if (arg.value.IsArray()) {
      value.kind = Value::kList;
      for (const Arg& item : arg.list()) value.members.push_back(from(item));
    } else {
      if (!arg.value.IsObject()) arg.refuse("an object");
      const Arg keys(arg.value.As<Napi::Object>().GetPropertyNames(), "keys");
      for (const std::string& key : keys.as<std::vector<std::string>>())
        value.members.emplace_back(from(arg[key.c_str()])).key = key;
    }
    return value;
  }
  static std::string type(Declarations& out, Way) {
    out.interface("TelemetryDictionary", {"[key: string]: number | string | TelemetryDictionary"});
    return "TelemetryDictionary | readonly string[]";
  }
};

namespace {

const Binding binding([](Addon& addon) {
  addon.define("telemetryServe(wake)", [](Callback<void()> wake) {
    guardTelemetrySocket();
    telemetry::setWaker(wakerOf(wake, "node-dpdk telemetry"));
  });
  addon.define("telemetryAddCommand(command, help)", telemetry::addCommand);
  addon.define("telemetryRequest()", telemetry::waitingRequest);
  addon.define("telemetryAnswer(serial, reply)", telemetry::answer);
});

}  // namespace
}  // namespace dpdk
