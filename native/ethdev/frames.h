// Sending and receiving by copy, for tests and control traffic.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "ethdev/port.h"
#include "packet/offloads.h"
#include "support/crossing.h"

namespace dpdk {

struct SendSettings {
  std::optional<uint16_t> queue;
  std::optional<uint32_t> meta;
  std::optional<uint16_t> vlanTci, outerVlanTci;
  bool txIpChecksum, txL4Checksum;
  std::optional<uint16_t> txSegmentSize;
  CROSSES(queue, meta, vlanTci, outerVlanTci, txIpChecksum, txL4Checksum, txSegmentSize)
};

// Returns how many frames, from the first on, the port took whole or its rules dropped.
size_t sendFrames(Port& port, const std::vector<std::string_view>& frames,
                  const SendSettings& settings);

struct ReceivedFrame {
  std::vector<uint8_t> frame;
  std::optional<uint32_t> mark, meta, rssHash;
  bool flagged;
  RxFacts facts;
  CROSSES(frame, mark, flagged, meta, rssHash, facts)
};
std::vector<ReceivedFrame> receiveFrames(Port& port, uint16_t queue, uint32_t max);

}  // namespace dpdk
