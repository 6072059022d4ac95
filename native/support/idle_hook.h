#pragma once

#include <node_api.h>

#include <functional>

namespace dpdk {

// Runs a function on every turn of this thread's event loop, which then never blocks. It frees
// itself when the thread ends.
class IdleHook {
 public:
  // It may call JavaScript, and must not throw.
  using Turn = std::function<void()>;
  // It comes after each turn, and may block as the event loop would. If it returns true, another
  // turn follows at once.
  using Pause = std::function<bool()>;

  // Takes its turns through setImmediate. Once for a thread.
  static IdleHook* startOnImmediates(napi_env env, Turn turn, Pause pause);

  virtual ~IdleHook() = default;
  virtual void stop() = 0;

  // For the pause. The event loop may have work once this is readable, or after so many ms. Either
  // is negative where there is none.
  virtual int loopFd() const = 0;
  virtual int loopTimeout() = 0;
};

}  // namespace dpdk
