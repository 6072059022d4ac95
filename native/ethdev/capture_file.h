#pragma once

#include <cstdint>
#include <string>

#include "support/crossing.h"

namespace dpdk {

struct CaptureSummary {
  uint64_t packets = 0;
  uint32_t longest = 0;
  CROSSES(packets, longest)
};

// Throws unless net_pcap can read the file. One that it will replay in a loop is read to the
// end and summarised, as the driver keeps all of it in mbufs.
CaptureSummary inspectCapture(const std::string& path, bool looped);

}  // namespace dpdk
