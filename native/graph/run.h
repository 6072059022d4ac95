#pragma once

#include <rte_common.h>

#include <atomic>
#include <vector>

#include "graph/claims.h"
#include "graph/walk_times.h"

namespace dpdk {

// What the main thread can see of an lcore, even one that is stuck.
struct alignas(RTE_CACHE_LINE_SIZE) LcorePulse {
  std::atomic<uint64_t> slices{0};
  std::atomic<uint32_t> script{0};  // the id of the script being called, or 0
  WalkTimes walkTimes;
};

struct LcoreSpec {
  std::vector<unsigned> cpus;
  int socket;
};

// What lasts from a graph's start to its stop, through any number of generations.
struct Run {
  Run(std::vector<LcoreSpec> placed, bool poll, bool timed)
      : lcores(std::move(placed)), busyPoll(poll), timeWalks(timed), pulses(lcores.size()) {}

  const std::vector<LcoreSpec> lcores;
  const bool busyPoll;
  const bool timeWalks;
  std::atomic<bool> stopping{false};
  std::vector<LcorePulse> pulses;
  alignas(RTE_CACHE_LINE_SIZE) Claims claims;
};

}  // namespace dpdk
