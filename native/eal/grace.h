// RCU between the lcores, which read, and the control path, which replaces what they read.
#pragma once

#include <memory>
#include <mutex>

#include "eal/qsbr.h"

namespace dpdk {

// Each lcore is a reader of this, by its lcore id.
Qsbr& lcoreGrace();

// Makes the Eal's own thread a reader for a moment, under the id of the main lcore, which sleeps.
class ControlReader {
 public:
  ControlReader() : reader_(lcoreGrace(), 0) { reader_.online(); }

 private:
  QsbrReader reader_;
};

// The same for any other thread that is no lcore. Such threads take turns.
class BackgroundReader {
 public:
  BackgroundReader();

 private:
  const std::lock_guard<std::mutex> turn_;
  QsbrReader reader_;
};

// Starts the thread that frees what was retired, so that retire() has nothing left that can fail.
void startReclaimer();
// Lets go of `garbage` once every lcore has finished its current walk. It never waits for one.
void retire(std::shared_ptr<void> garbage);
// Blocks until every reader has finished what it is doing.
void awaitGrace();
// Blocks until everything retired so far is gone.
void awaitRetired();

}  // namespace dpdk
