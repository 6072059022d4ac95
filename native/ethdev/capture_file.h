#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "support/crossing.h"

namespace dpdk {

struct CaptureRefusal {
  std::string cause, remedy;
  CROSSES(cause, remedy)
};

// What net_pcap would make of a file.
struct CaptureSummary {
  uint64_t packets = 0;
  uint32_t longest = 0;
  // Whether libpcap reads it to the end and cuts no packet, as far as that was looked at.
  bool exact = false;
  // Why the driver must not be given it.
  std::optional<CaptureRefusal> refusal;
  CROSSES(packets, longest, exact, refusal)
};

// Throws unless it is a regular file. It is read to the end if the driver will replay it in a loop,
// and so keep all of it in mbufs, or if it is small enough to be copied.
CaptureSummary inspectCapture(const std::string& path, bool looped);

}  // namespace dpdk
