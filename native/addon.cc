// The addon's entry point, and the session, which spans every subject.
#include <rte_trace.h>

#include "eal/grace.h"
#include "eal/handle_binding.h"
#include "eal/log.h"
#include "eal/runtime.h"
#include "mbuf/mempool.h"

namespace dpdk {
namespace {

void closeEverything() {
  Resources::end();
  Mempool::freeClosed(true);
  if (runtimeState().phase != RuntimePhase::kRunning) return;
  awaitRetired();
  if (rte_trace_is_enabled()) rte_trace_save();
}

// Also runs as a cleanup hook, for a thread that ends with its Eal open.
void endSession(void*) {
  closeEverything();
  setLogWaker(nullptr);
  releaseSession();
}

const Binding binding([](Addon& addon) {
  addon.define("fingerprint()", [] {
    static const auto* const known = new std::string(Addon::whole().declarations.fingerprint());
    return *known;
  });
  addon.define("declarations()", [] { return Addon::whole().declarations.source(); });
  addon.define("setErrorFactory(factory)", setErrorFactory);

  addon.define("sessionOpen()", [](Napi::Env env) {
    claimSession();
    Resources::begin();
    napi_add_env_cleanup_hook(env, endSession, nullptr);
  });
  addon.define("sessionEndAbandoned()", [] { return inBackground(Resources::endAbandoned); });
  addon.define("sessionDrain()", [] { return inBackground(closeEverything); });
  addon.define("sessionClose()", [](Napi::Env env) {
    napi_remove_env_cleanup_hook(env, endSession, nullptr);
    endSession(nullptr);
  });
});

Napi::Object init(Napi::Env env, Napi::Object exports) {
  try {
    Addon::whole().exportTo(exports);
  } catch (const std::logic_error& mistake) {
    throw Napi::Error::New(env, mistake.what());
  }
  ThreadHandles::start(env);
  return exports;
}

}  // namespace

NODE_API_MODULE(node_dpdk, init)

}  // namespace dpdk
