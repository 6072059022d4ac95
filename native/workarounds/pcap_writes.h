// net_pcap ignores a write to its file that fails, and counts the frames as sent. Its calls of
// libpcap's dump functions are patched, to count them and to leave only whole records in the file.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

namespace dpdk::workarounds {

struct Unwritten {
  std::atomic<uint64_t> packets{0}, bytes{0};
};

// The files that the driver next opens on this thread count their losses here.
void countUnwritten(std::shared_ptr<Unwritten> counters);

}  // namespace dpdk::workarounds
