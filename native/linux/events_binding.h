#pragma once

#include "linux/event_queue.h"
#include "support/convert.h"

namespace dpdk {

// They cross as one flat list, as there may be millions. Each has four items: the number of its
// EventType, its port, and two that depend on the type.
struct KernelEvents {
  std::vector<kernel::EventQueue::Entry> entries;
};

template <>
struct Js<KernelEvents> {
  static Napi::Value to(Napi::Env env, const KernelEvents& events);
  static std::string type(Declarations& out, Way way);
};

}  // namespace dpdk
