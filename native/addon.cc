// The addon's entry point, and the session, which spans every subject.
#include <rte_trace.h>

#include "eal/grace.h"
#include "eal/log.h"
#include "eal/runtime.h"
#include "eal/shared.h"
#include "mbuf/mempool.h"
#include "support/binding.h"

namespace dpdk {

void bindEal(Napi::Object exports);
void bindInterrupt(Napi::Object exports);
void bindShared(Napi::Object exports);
void bindWorkarounds(Napi::Object exports);
void bindMempool(Napi::Object exports);
void bindRing(Napi::Object exports);
void bindRcu(Napi::Object exports);
void bindToeplitz(Napi::Object exports);
void bindHash(Napi::Object exports);
void bindHashList(Napi::Object exports);
void bindPort(Napi::Object exports);
void bindFlow(Napi::Object exports);
void bindFlowNames(Napi::Object exports);
void bindClassifier(Napi::Object exports);
void bindRouteTable(Napi::Object exports);
void bindGraph(Napi::Object exports);
void bindLcore(Napi::Object exports);
void bindProbes(Napi::Object exports);
void bindLinux(Napi::Object exports);
void bindDoctor(Napi::Object exports);
void bindTelemetry(Napi::Object exports);

namespace {

void closeEverything() {
  handles::closeAll();
  Shared::endSession();
  Mempool::freeClosed(true);
  if (runtimeState().phase != RuntimeState::kRunning) return;
  awaitRetired();
  if (rte_trace_is_enabled()) rte_trace_save();
}

// Also runs as a cleanup hook, for a thread that ends with its Eal open.
void endSession(void*) {
  closeEverything();
  setLogWaker(nullptr);
  releaseSession();
}

void bindSession(Napi::Object exports) {
  define(exports, "sessionOpen", [](const Call& call) {
    claimSession();
    Shared::beginSession();
    napi_add_env_cleanup_hook(call.env, endSession, nullptr);
  });
  define(exports, "sessionDrain",
         [](const Call& call) { return inBackground(call.env, closeEverything); });
  define(exports, "sessionClose", [](const Call& call) {
    napi_remove_env_cleanup_hook(call.env, endSession, nullptr);
    endSession(nullptr);
  });

  define(exports, "close", [](const Call& call) { handles::close(call[0].integer<Handle>()); });
  define(exports, "closeInBackground", [](const Call& call) {
    return inBackground(call.env, [handle = call[0].integer<Handle>()] { handles::close(handle); });
  });
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "setErrorFactory", [](const Call& call) { setErrorFactory(call[0].function()); });
  bindSession(exports);
  bindEal(exports);
  bindInterrupt(exports);
  bindShared(exports);
  bindWorkarounds(exports);
  bindMempool(exports);
  bindRing(exports);
  bindRcu(exports);
  bindToeplitz(exports);
  bindHash(exports);
  bindHashList(exports);
  bindPort(exports);
  bindFlow(exports);
  bindFlowNames(exports);
  bindClassifier(exports);
  bindRouteTable(exports);
  bindGraph(exports);
  bindLcore(exports);
  bindProbes(exports);
  bindLinux(exports);
  bindDoctor(exports);
  bindTelemetry(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(node_dpdk, init)

}  // namespace dpdk
