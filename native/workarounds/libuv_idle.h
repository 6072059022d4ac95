// Node-API can neither run a function on each turn of the event loop without making garbage, nor
// say when the loop has work. An idle handle of libuv's does both.
#pragma once

#include "support/idle_hook.h"

namespace dpdk::workarounds {

IdleHook* startIdleHook(napi_env env, IdleHook::Turn turn, IdleHook::Pause pause);

}  // namespace dpdk::workarounds
