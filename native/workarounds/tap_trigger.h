// net_tap reads its descriptors only after its signal handler has run. The kernel gives the signal
// to any thread, which may get to it long after an lcore has woken, looked and gone back to sleep.
// So the lcore calls that handler itself.
#pragma once

#include <fcntl.h>

#include <csignal>

#include "workarounds/table.h"

namespace dpdk::workarounds {

using SignalHandler = void (*)(int);

// The handler for this queue's descriptor, or null.
inline SignalHandler tapTrigger(int descriptor) {
  if (!applies("tap-trigger")) return nullptr;
  const int signal = fcntl(descriptor, F_GETSIG);
  struct sigaction action {};
  if (signal <= 0 || sigaction(signal, nullptr, &action) != 0) return nullptr;
  const bool plain = action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN &&
                     !(action.sa_flags & SA_SIGINFO);
  return plain ? action.sa_handler : nullptr;
}

}  // namespace dpdk::workarounds
