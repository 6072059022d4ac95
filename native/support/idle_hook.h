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
  static IdleHook* start(napi_env env, std::function<void()> turn);
  void stop();

 private:
  IdleHook(napi_env env, std::function<void()> turn);
  void onTurn();
  void close(napi_async_cleanup_hook_handle cleanup);

  napi_env env_;
  std::function<void()> turn_;
  std::unique_ptr<std::max_align_t[]> handle_;
  napi_async_context context_ = nullptr;
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
};

}  // namespace dpdk
