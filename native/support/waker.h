#pragma once

#include <napi.h>

#include <functional>
#include <memory>
#include <mutex>

namespace dpdk {

// Calls a JavaScript function on its own thread at the request of any other. Every member is safe
// after that thread has ended.
class Waker {
 public:
  Waker(Napi::Function function, const char* name);
  ~Waker();
  Waker(const Waker&) = delete;

  void wake();
  // Whether the thread's event loop goes on for its sake, which at first it does not.
  // Only for that thread.
  void keepAlive(Napi::Env env, bool alive);

 private:
  struct State {
    Napi::ThreadSafeFunction callback;
    std::mutex mutex;
    // The environment may finalize the callback at any time, and it must not be touched after.
    bool finalized = false;
  };

  const std::shared_ptr<State> state_ = std::make_shared<State>();
};

// For when nothing but wake() is needed.
inline std::function<void()> wakerOf(Napi::Function function, const char* name) {
  return [waker = std::make_shared<Waker>(function, name)] { waker->wake(); };
}

}  // namespace dpdk
