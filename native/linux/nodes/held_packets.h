#pragma once

#include <rte_mbuf.h>

#include <algorithm>
#include <vector>

#include "linux/objects.h"

namespace dpdk::kernel {

// The packets of one lcore that wait for a neighbour's address, oldest first.
class HeldPackets {
 public:
  static constexpr unsigned kMost = 256, kMostForOne = 64;

  struct Entry {
    Key neighbour;
    rte_mbuf* packet;
    uint64_t since, askedAt;  // in cycles
    bool gateway;
  };

  HeldPackets() { entries.reserve(kMost); }
  HeldPackets(const HeldPackets&) = delete;
  ~HeldPackets() {
    for (const Entry& entry : entries) rte_pktmbuf_free(entry.packet);
  }

  unsigned countFor(const Key& neighbour) const {
    return std::count_if(entries.begin(), entries.end(),
                         [&](const Entry& entry) { return entry.neighbour == neighbour; });
  }

  std::vector<Entry> entries;
};

}  // namespace dpdk::kernel
