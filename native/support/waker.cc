#include "support/waker.h"

namespace dpdk {

Waker::Waker(Napi::Function function, const char* name) {
  state_->callback = Napi::ThreadSafeFunction::New(function.Env(), function, name, 0, 1,
                                                   [state = state_](Napi::Env) {
                                                     std::lock_guard lock(state->mutex);
                                                     state->finalized = true;
                                                   });
  state_->callback.Unref(function.Env());
}

Waker::~Waker() {
  std::lock_guard lock(state_->mutex);
  if (!state_->finalized) state_->callback.Release();
}

void Waker::wake() {
  std::lock_guard lock(state_->mutex);
  // A call that finds the callback closing has given up this hold on it.
  if (!state_->finalized && state_->callback.NonBlockingCall() == napi_closing) {
    state_->finalized = true;
  }
}

void Waker::keepAlive(Napi::Env env, bool alive) {
  std::lock_guard lock(state_->mutex);
  if (state_->finalized) return;
  alive ? state_->callback.Ref(env) : state_->callback.Unref(env);
}

}  // namespace dpdk
