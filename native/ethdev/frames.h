// Sending and receiving by copy, for tests and control traffic.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "ethdev/port.h"

namespace dpdk {

// Returns how many frames, from the first on, the port took.
size_t sendFrames(Port& port, std::optional<uint16_t> queue,
                  const std::vector<std::string_view>& frames);
std::vector<std::vector<uint8_t>> receiveFrames(Port& port, uint16_t queue, uint32_t max);

}  // namespace dpdk
