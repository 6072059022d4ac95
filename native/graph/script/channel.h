#pragma once

#include <cstdint>
#include <functional>

#include "graph/node.h"

namespace dpdk {

// The memory that a script node and its JavaScript share, owned by the latter.
struct ScriptTable {
  static constexpr unsigned kCapacity = kMaxBurst + kMaxNewPacketsPerWalk;

  // A verdict is an edge, or one of these.
  static constexpr uint16_t kToQueue = 0x8000;  // plus a loop's Tx queue
  static constexpr uint16_t kGone = 0xfffc;
  static constexpr uint16_t kBadEdge = 0xfffd;
  static constexpr uint16_t kThrew = 0xfffe;
  static constexpr uint16_t kUndecided = 0xffff;

  struct Record {
    int32_t data;    // offsets into windows
    int32_t length;  // and, shifted by 16, the Shape
    int32_t mbuf;
    int32_t windows;  // of the data, and shifted by 16 that of the mbuf
  };

  double counters[kMaxNamedCounters];
  int32_t inputs;     // how many of the records, from the first, were given to the node
  int32_t scattered;  // whether those lie in different windows
  int32_t unused[2];
  Record records[kCapacity];
  uint16_t verdicts[kCapacity];
};

// The way from a script node to the instance of its module on the same lcore. An instance outlives
// the nodes of one generation.
struct ScriptChannel {
  uint32_t id;
  ScriptTable* table;  // null once the instance is closed
  // Returns false when JavaScript can no longer run on this thread.
  std::function<bool()> call;
};

}  // namespace dpdk
