// RCU between the lcores, which read, and the control path, which replaces what they read.
#pragma once

#include <memory>

#include "eal/qsbr.h"

namespace dpdk {

// Each lcore is a reader of this, by its lcore id.
Qsbr& lcoreGrace();

// Starts the thread that frees what was retired, so that retire() has nothing left that can fail.
void startReclaimer();
// Lets go of `garbage` once every lcore has finished its current walk. It never waits for one.
void retire(std::shared_ptr<void> garbage);
// Blocks until everything retired so far is gone.
void awaitRetired();

}  // namespace dpdk
