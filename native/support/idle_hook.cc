#include "support/idle_hook.h"

#include "support/failure.h"

// node-api-headers has no uv.h. These few functions are part of libuv's stable ABI.
extern "C" {
size_t uv_handle_size(int type);
void* uv_handle_get_data(const void* handle);
void uv_handle_set_data(void* handle, void* data);
int uv_idle_init(uv_loop_s* loop, void* handle);
int uv_idle_start(void* handle, void (*callback)(void*));
int uv_idle_stop(void* handle);
void uv_update_time(uv_loop_s* loop);
int uv_backend_fd(const uv_loop_s* loop);
int uv_backend_timeout(const uv_loop_s* loop);
void uv_close(void* handle, void (*callback)(void*));
}

namespace dpdk {
namespace {

constexpr int kUvIdle = 6;

IdleHook* ownerOf(void* handle) { return static_cast<IdleHook*>(uv_handle_get_data(handle)); }

}  // namespace

IdleHook::IdleHook(napi_env env, std::function<void()> turn, std::function<bool()> pause)
    : env_(env),
      turn_(std::move(turn)),
      pause_(std::move(pause)),
      handle_(new std::max_align_t[uv_handle_size(kUvIdle) / sizeof(std::max_align_t) + 1]) {}

IdleHook* IdleHook::start(napi_env env, std::function<void()> turn, std::function<bool()> pause) {
  std::unique_ptr<IdleHook> hook(new IdleHook(env, std::move(turn), std::move(pause)));
  auto onCleanup = [](napi_async_cleanup_hook_handle cleanup, void* self) {
    static_cast<IdleHook*>(self)->close(cleanup);
  };
  napi_value name;
  if (napi_get_uv_event_loop(env, &hook->loop_) ||
      napi_create_string_utf8(env, "node-dpdk lcore", NAPI_AUTO_LENGTH, &name) ||
      napi_async_init(env, nullptr, name, &hook->context_) ||
      napi_add_async_cleanup_hook(env, onCleanup, hook.get(), nullptr)) {
    throw Failure(EIO, "addon", "cannot hook into the event loop");
  }
  uv_idle_init(hook->loop_, hook->handle_.get());
  uv_handle_set_data(hook->handle_.get(), hook.get());
  uv_idle_start(hook->handle_.get(), onIdle);
  return hook.release();
}

void IdleHook::stop() { uv_idle_stop(handle_.get()); }

int IdleHook::loopFd() const { return uv_backend_fd(loop_); }

// With an idle handle running, the answer would always be zero.
int IdleHook::loopTimeout() {
  uv_idle_stop(handle_.get());
  uv_update_time(loop_);
  const int timeout = uv_backend_timeout(loop_);
  uv_idle_start(handle_.get(), onIdle);
  return timeout;
}

void IdleHook::onIdle(void* handle) {
  IdleHook& self = *ownerOf(handle);
  while (self.takeTurn() && self.pause_()) continue;
}

// Closing the callback scope runs the promises and ticks that JavaScript queued meanwhile.
bool IdleHook::takeTurn() {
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

void IdleHook::close(napi_async_cleanup_hook_handle cleanup) {
  cleanup_ = cleanup;
  turn_ = nullptr;
  pause_ = nullptr;
  napi_async_destroy(env_, context_);
  uv_close(handle_.get(), [](void* handle) {
    std::unique_ptr<IdleHook> self(ownerOf(handle));
    napi_remove_async_cleanup_hook(self->cleanup_);
  });
}

}  // namespace dpdk
