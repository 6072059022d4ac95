#include "support/binding.h"
#include "workarounds/table.h"

namespace dpdk {
namespace {

// Neither needs an EAL.
const Binding binding([](Addon& addon) {
  addon.define("workarounds()", [](Napi::Env env) {
    return workarounds::statuses(Napi::VersionManagement::GetNodeVersion(env)->major);
  });
  addon.define("unknownWorkarounds()", workarounds::unknownNames);
});

}  // namespace
}  // namespace dpdk
