// Sending and receiving by copy, for tests and control traffic.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "ethdev/port.h"
#include "support/crossing.h"

namespace dpdk {

// Returns how many frames, from the first on, the port took or its rules dropped.
size_t sendFrames(Port& port, std::optional<uint16_t> queue,
                  const std::vector<std::string_view>& frames, std::optional<uint32_t> meta);

struct ReceivedFrame {
  std::vector<uint8_t> frame;
  std::optional<uint32_t> mark, meta, rssHash;
  bool flagged;
  CROSSES(frame, mark, flagged, meta, rssHash)
};
std::vector<ReceivedFrame> receiveFrames(Port& port, uint16_t queue, uint32_t max);

}  // namespace dpdk
