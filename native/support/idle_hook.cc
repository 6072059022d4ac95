#include "support/idle_hook.h"

#include <memory>

#include "support/failure.h"

namespace dpdk {
namespace {

class ImmediateHook final : public IdleHook {
 public:
  ImmediateHook(napi_env env, Turn turn, Pause pause)
      : env_(env), turn_(std::move(turn)), pause_(std::move(pause)) {
    napi_value global, schedule, callback;
    if (napi_get_global(env, &global) ||
        napi_get_named_property(env, global, "setImmediate", &schedule) ||
        napi_create_function(env, "lcore", NAPI_AUTO_LENGTH, onImmediate, this, &callback) ||
        napi_create_reference(env, schedule, 1, &schedule_) ||
        napi_create_reference(env, callback, 1, &callback_) || !scheduleTurn()) {
      throw Failure(EIO, "addon", "cannot hook into the event loop");
    }
    napi_add_env_cleanup_hook(env, onCleanup, this);
  }

  void stop() override { stopped_ = true; }

  // Node-API does not say when the event loop has work, so it gets a turn this often.
  int loopFd() const override { return -1; }
  int loopTimeout() override { return 2; }

 private:
  bool scheduleTurn() {
    napi_value schedule, callback;
    return napi_get_reference_value(env_, schedule_, &schedule) == napi_ok &&
           napi_get_reference_value(env_, callback_, &callback) == napi_ok &&
           napi_call_function(env_, schedule, schedule, 1, &callback, nullptr) == napi_ok;
  }

  static napi_value onImmediate(napi_env env, napi_callback_info info) {
    void* data = nullptr;
    napi_get_cb_info(env, info, nullptr, nullptr, nullptr, &data);
    auto& self = *static_cast<ImmediateHook*>(data);
    if (self.stopped_) return nullptr;
    self.turn_();
    self.pause_();
    if (!self.stopped_) self.scheduleTurn();
    return nullptr;
  }

  static void onCleanup(void* data) {
    auto& self = *static_cast<ImmediateHook*>(data);
    self.stop();
    self.turn_ = nullptr;
    self.pause_ = nullptr;
    napi_delete_reference(self.env_, self.schedule_);
    napi_delete_reference(self.env_, self.callback_);
  }

  const napi_env env_;
  Turn turn_;
  Pause pause_;
  napi_ref schedule_ = nullptr, callback_ = nullptr;
  bool stopped_ = false;
};

}  // namespace

IdleHook* IdleHook::startOnImmediates(napi_env env, Turn turn, Pause pause) {
  // It outlives the environment, whose other cleanup hooks may stop it.
  thread_local std::unique_ptr<IdleHook> hook;
  hook = std::make_unique<ImmediateHook>(env, std::move(turn), std::move(pause));
  return hook.get();
}

}  // namespace dpdk
