#pragma once

#include <rte_common.h>

#include <atomic>
#include <vector>

#include "graph/claims.h"
#include "graph/idle_state.h"
#include "graph/probe.h"
#include "graph/walk_times.h"
#include "support/crossing.h"
#include "support/doorbell.h"

namespace dpdk {

// What the main thread can see of an lcore, even one that is stuck.
struct alignas(RTE_CACHE_LINE_SIZE) LcorePulse {
  std::atomic<uint64_t> slices{0};
  std::atomic<uint32_t> script{0};  // the id of the script being called, or 0
  WalkTimes walkTimes;
  IdleState idle;
};

struct LcoreSpec {
  std::vector<unsigned> cpus;
  int socket;
  CROSSES(cpus, socket)
};

// What lasts from a graph's start to its stop, through any number of generations.
struct Run {
  Run(std::vector<LcoreSpec> placed, IdleMode whenIdle, bool timed)
      : lcores(std::move(placed)), idle(whenIdle), timeWalks(timed), pulses(lcores.size()) {}

  const std::vector<LcoreSpec> lcores;
  const IdleMode idle;
  const bool timeWalks;
  std::atomic<bool> stopping{false};
  std::vector<LcorePulse> pulses;
  alignas(RTE_CACHE_LINE_SIZE) Claims claims;
  // Wakes the lcores to stop, or to switch generations.
  Doorbell changed;
  alignas(RTE_CACHE_LINE_SIZE) RcuList<Probe> probes;
};

}  // namespace dpdk
