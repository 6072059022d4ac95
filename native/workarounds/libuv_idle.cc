#include "workarounds/libuv_idle.h"

#include <memory>

#include "support/failure.h"
#include "workarounds/table.h"
#include "workarounds/uv.h"

namespace dpdk::workarounds {
namespace {

class LibuvHook final : public IdleHook {
 public:
  LibuvHook(napi_env env, Turn turn, Pause pause)
      : env_(env),
        turn_(std::move(turn)),
        pause_(std::move(pause)),
        handle_(new std::max_align_t[uv_handle_size(kUvIdle) / sizeof(std::max_align_t) + 1]) {
    auto onCleanup = [](napi_async_cleanup_hook_handle cleanup, void* self) {
      static_cast<LibuvHook*>(self)->close(cleanup);
    };
    napi_value name;
    if (napi_get_uv_event_loop(env, &loop_) ||
        napi_create_string_utf8(env, "node-dpdk lcore", NAPI_AUTO_LENGTH, &name) ||
        napi_async_init(env, nullptr, name, &context_) ||
        napi_add_async_cleanup_hook(env, onCleanup, this, nullptr)) {
      throw Failure(EIO, "addon", "cannot hook into the event loop");
    }
    uv_idle_init(loop_, handle_.get());
    uv_handle_set_data(handle_.get(), this);
    uv_idle_start(handle_.get(), onIdle);
  }

  void stop() override { uv_idle_stop(handle_.get()); }

  int loopFd() const override { return uv_backend_fd(loop_); }

  // With an idle handle running, the answer would always be zero.
  int loopTimeout() override {
    uv_idle_stop(handle_.get());
    uv_update_time(loop_);
    const int timeout = uv_backend_timeout(loop_);
    uv_idle_start(handle_.get(), onIdle);
    return timeout;
  }

 private:
  static LibuvHook* ownerOf(void* handle) {
    return static_cast<LibuvHook*>(uv_handle_get_data(handle));
  }

  static void onIdle(void* handle) {
    LibuvHook& self = *ownerOf(handle);
    while (self.takeTurn() && self.pause_()) continue;
  }

  // Closing the callback scope runs the promises and ticks that JavaScript queued meanwhile.
  bool takeTurn() {
    napi_handle_scope handles;
    napi_callback_scope callbacks;
    if (napi_open_handle_scope(env_, &handles) != napi_ok) return false;
    const bool opened = napi_open_callback_scope(env_, nullptr, context_, &callbacks) == napi_ok;
    if (opened) {
      turn_();
      napi_close_callback_scope(env_, callbacks);
    }
    napi_close_handle_scope(env_, handles);
    return opened;
  }

  void close(napi_async_cleanup_hook_handle cleanup) {
    cleanup_ = cleanup;
    turn_ = nullptr;
    pause_ = nullptr;
    napi_async_destroy(env_, context_);
    uv_close(handle_.get(), [](void* handle) {
      std::unique_ptr<LibuvHook> self(ownerOf(handle));
      napi_remove_async_cleanup_hook(self->cleanup_);
    });
  }

  const napi_env env_;
  uv_loop_s* loop_ = nullptr;
  Turn turn_;
  Pause pause_;
  const std::unique_ptr<std::max_align_t[]> handle_;
  napi_async_context context_ = nullptr;
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
};

}  // namespace

IdleHook* startIdleHook(napi_env env, IdleHook::Turn turn, IdleHook::Pause pause) {
  if (applies("libuv-idle")) return new LibuvHook(env, std::move(turn), std::move(pause));
  return IdleHook::startOnImmediates(env, std::move(turn), std::move(pause));
}

}  // namespace dpdk::workarounds
