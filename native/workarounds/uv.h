// node-api-headers has no uv.h, and not every Node.js is installed with its own. These functions
// are the same throughout libuv 1. They are weak, so that the addon also loads without them.
#pragma once

#include <cstddef>

struct uv_loop_s;

extern "C" {
[[gnu::weak]] unsigned uv_version();
[[gnu::weak]] size_t uv_handle_size(int type);
[[gnu::weak]] void* uv_handle_get_data(const void* handle);
[[gnu::weak]] void uv_handle_set_data(void* handle, void* data);
[[gnu::weak]] int uv_idle_init(uv_loop_s* loop, void* handle);
[[gnu::weak]] int uv_idle_start(void* handle, void (*callback)(void*));
[[gnu::weak]] int uv_idle_stop(void* handle);
[[gnu::weak]] void uv_update_time(uv_loop_s* loop);
[[gnu::weak]] int uv_backend_fd(const uv_loop_s* loop);
[[gnu::weak]] int uv_backend_timeout(const uv_loop_s* loop);
[[gnu::weak]] void uv_close(void* handle, void (*callback)(void*));
}

// UV_IDLE, of enum uv_handle_type.
constexpr int kUvIdle = 6;
