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
void uv_close(void* handle, void (*callback)(void*));
}

namespace dpdk {
namespace {

constexpr int kUvIdle = 6;

IdleHook* ownerOf(void* handle) { return static_cast<IdleHook*>(uv_handle_get_data(handle)); }

}  // namespace

IdleHook::IdleHook(napi_env env, std::function<void()> turn)
    : env_(env),
      turn_(std::move(turn)),
      handle_(new std::max_align_t[uv_handle_size(kUvIdle) / sizeof(std::max_align_t) + 1]) {}

IdleHook* IdleHook::start(napi_env env, std::function<void()> turn) {
  std::unique_ptr<IdleHook> hook(new IdleHook(env, std::move(turn)));
  auto onCleanup = [](napi_async_cleanup_hook_handle cleanup, void* self) {
    static_cast<IdleHook*>(self)->close(cleanup);
  };
  uv_loop_s* loop;
  napi_value name;
  if (napi_get_uv_event_loop(env, &loop) ||
      napi_create_string_utf8(env, "node-dpdk lcore", NAPI_AUTO_LENGTH, &name) ||
      napi_async_init(env, nullptr, name, &hook->context_) ||
      napi_add_async_cleanup_hook(env, onCleanup, hook.get(), nullptr)) {
    throw Failure(EIO, "addon", "cannot hook into the event loop");
  }
  uv_idle_init(loop, hook->handle_.get());
  uv_handle_set_data(hook->handle_.get(), hook.get());
  uv_idle_start(hook->handle_.get(), [](void* handle) { ownerOf(handle)->onTurn(); });
  return hook.release();
}

void IdleHook::stop() { uv_idle_stop(handle_.get()); }

// Closing the callback scope runs the promises and ticks that JavaScript queued meanwhile.
void IdleHook::onTurn() {
  napi_handle_scope handles;
  napi_callback_scope callbacks;
  if (napi_open_handle_scope(env_, &handles) != napi_ok) return;
  if (napi_open_callback_scope(env_, nullptr, context_, &callbacks) == napi_ok) {
    turn_();
    napi_close_callback_scope(env_, callbacks);
  }
  napi_close_handle_scope(env_, handles);
}

void IdleHook::close(napi_async_cleanup_hook_handle cleanup) {
  cleanup_ = cleanup;
  turn_ = nullptr;
  napi_async_destroy(env_, context_);
  uv_close(handle_.get(), [](void* handle) {
    std::unique_ptr<IdleHook> self(ownerOf(handle));
    napi_remove_async_cleanup_hook(self->cleanup_);
  });
}

}  // namespace dpdk
