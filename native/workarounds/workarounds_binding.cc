#include "support/binding.h"
#include "workarounds/table.h"

namespace dpdk {
namespace {

Napi::Array listOf(Napi::Env env, const std::vector<std::string>& words) {
  Napi::Array list = Napi::Array::New(env);
  for (const std::string& word : words) list[list.Length()] = word;
  return list;
}

}  // namespace

void bindWorkarounds(Napi::Object exports) {
  // It needs no EAL.
  define(exports, "workarounds", [](const Call& call) {
    const unsigned node = Napi::VersionManagement::GetNodeVersion(call.env)->major;
    Napi::Array rows = Napi::Array::New(call.env);
    for (const workarounds::Status& status : workarounds::statuses(node)) {
      Record row(call.env);
      row("name", status.name)("state", status.state)("upstream", status.upstream);
      row("running", status.running)("releases", listOf(call.env, status.releases));
      rows[rows.Length()] = row.value();
    }
    return Record(call.env)("rows", rows)("unknown", listOf(call.env, workarounds::unknownNames()))
        .value();
  });
}

}  // namespace dpdk
