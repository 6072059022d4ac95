#pragma once

#include "graph/node.h"
#include "packet/offloads.h"
#include "packet/segmentation.h"

namespace dpdk {

// Merges the TCP segments of one burst that segmentation could make again, and passes everything to
// edge 0. It holds nothing back, and keeps each flow in order.
class GroNode final : public Node {
 public:
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override;

 private:
  static constexpr unsigned kMostRuns = 16, kLongestRun = 64;
  static constexpr unsigned kMergedAway = 0;  // the named counter

  // Consecutive segments of one flow, all but the last of the same size.
  struct Run {
    uint64_t key = 0;
    unsigned count = 0;  // zero while it is not in use
    Datagram at;         // of the first
    uint16_t members[kLongestRun];
  };

  void take(unsigned index);
  bool extend(Run& run, unsigned index, const Datagram& at);
  void close(Run& run);

  rte_mbuf** packets_ = nullptr;
  Run runs_[kMostRuns];
  unsigned nextToClose_ = 0;
};

}  // namespace dpdk
