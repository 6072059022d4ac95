#pragma once

#include "linux/event_queue.h"
#include "support/binding.h"

namespace dpdk::kernel {

// Four items for each event: its type, its port, and two that lib/linux/decode.ts explains.
Napi::Value eventsToJs(Napi::Env env, const std::vector<EventQueue::Entry>& entries);

}  // namespace dpdk::kernel
