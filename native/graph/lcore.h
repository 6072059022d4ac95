#pragma once

#include <memory>

#include "eal/grace.h"
#include "eal/lcore_thread.h"
#include "graph/graph.h"
#include "graph/sleeper.h"
#include "rcu/rcu.h"

namespace dpdk {

enum class LcoreEvent { kNone, kSwitched, kStopped, kFailed };

// Makes the calling thread one of a run's lcores. It lives and dies on that thread.
class Lcore {
 public:
  using Event = LcoreEvent;

  Lcore(std::shared_ptr<Run> run, unsigned index);
  ~Lcore();

  // Readies the first generation, or the one that an update will switch to.
  LcoreGraph& stage(std::shared_ptr<Graph> graph);
  void unstage();

  // Takes up the first generation, which makes room to stage another.
  void begin();
  // Walks for about two milliseconds, since nothing can interrupt a native loop.
  Event runSlice();
  // Whether that slice ended with its sources armed. Then sleep() must come before the next.
  bool drowsy() const { return drowsy_; }
  // Its arguments and result are those of Sleeper::wait. JavaScript must not be running.
  bool sleep(int loop, int timeout);

 private:
  struct Generation {
    Use<Graph> graph;
    LcoreGraph* mine = nullptr;
    std::unique_ptr<Sleeper> sleeper;  // in interrupt mode
  };

  void switchToStaged();
  Event walkUntil(uint64_t end);
  Event endGeneration(uint64_t end);
  bool mustLeave() const;
  bool prepareToSleep();
  void rest(uint64_t idleCycles);

  const std::shared_ptr<Run> run_;
  const unsigned index_;
  LcorePulse& pulse_;
  Generation current_, staged_;
  LcoreThread thread_;
  QsbrReader reader_;
  // While it walks. These stay online between slices too, as scripts then take messages.
  std::optional<LcoreReaders> userReaders_;

  uint64_t idleSince_ = 0;  // in cycles; 0 while there is traffic
  unsigned sleepMicros_ = 0;
  bool drowsy_ = false;
};

}  // namespace dpdk
