#pragma once

#include <node_api.h>

#include <cstddef>
#include <functional>
#include <memory>

namespace dpdk {

// Runs a function on every turn of this thread's event loop, which then never blocks. It frees
// itself when the thread's environment ends.
class IdleHook {
 public:
  // `turn` may call JavaScript, and must not throw.
  // `pause` comes after each turn and the promises that it settled, and may block as the event loop
  // would. If it returns true, another turn follows at once.
  static IdleHook* start(napi_env env, std::function<void()> turn, std::function<bool()> pause);
  void stop();

  // For `pause`. The event loop has work once this is readable, or after so many ms if not
  // negative.
  int loopFd() const;
  int loopTimeout();

 private:
  IdleHook(napi_env env, std::function<void()> turn, std::function<bool()> pause);
  static void onIdle(void* handle);
  bool takeTurn();
  void close(napi_async_cleanup_hook_handle cleanup);

  napi_env env_;
  uv_loop_s* loop_ = nullptr;
  std::function<void()> turn_;
  std::function<bool()> pause_;
  std::unique_ptr<std::max_align_t[]> handle_;
  napi_async_context context_ = nullptr;
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
};

}  // namespace dpdk
