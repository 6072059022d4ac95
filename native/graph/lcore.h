#pragma once

#include <memory>

#include "eal/grace.h"
#include "eal/lcore_thread.h"
#include "graph/graph.h"

namespace dpdk {

// Makes the calling thread one of a graph's lcores. It lives and dies on that thread.
class Lcore {
 public:
  Lcore(std::shared_ptr<Graph> graph, unsigned index);
  ~Lcore();

  // Walks for about two milliseconds, since nothing can interrupt a native loop. Returns false
  // once the graph is stopping.
  bool runSlice();

 private:
  void rest(uint64_t idleCycles);

  Use<Graph> graph_;
  LcoreGraph& mine_;
  LcoreThread thread_;
  GraceReader reader_;
  const bool busyPoll_;

  uint64_t idleSince_ = 0;  // in cycles; 0 while there is traffic
  unsigned sleepMicros_ = 0;
};

}  // namespace dpdk
