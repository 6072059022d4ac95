// Where a driver departs from the ethdev contract in a way that would crash, leak or lose packets.
#pragma once

#include <cstdint>
#include <string_view>

#include "support/dpdk_compat.h"

namespace dpdk {

struct Quirks {
  // Configuring fewer queues than the device has loses the rest for good, with their memory.
  bool keepsAllQueues = false;
  // It sends chained mbufs without advertising the offload.
  bool takesChains = false;
  // Sent mbufs wait in the Rx queues, with their port field unset, and closing leaks them.
  bool loopback = false;
  // It passes every frame, so its MAC address can be kept in software.
  bool ignoresMac = false;
  // It receives through real-time signals and opens descriptors without close-on-exec.
  bool tap = false;
  uint16_t maxQueues = UINT16_MAX;
};

inline Quirks quirksOf(std::string_view driver) {
  Quirks quirks;
  quirks.loopback = driver == "net_ring";
  quirks.keepsAllQueues = quirks.loopback || driver == "net_pcap";
  quirks.takesChains = quirks.keepsAllQueues || driver == "net_null";
  quirks.ignoresMac = quirks.keepsAllQueues || driver == "net_af_packet";
  quirks.tap = driver == "net_tap" || driver == "net_tun";
  if (quirks.tap) quirks.maxQueues = compat::kTapMaxQueues;
  return quirks;
}

// Keeps net_tap's signals from ending the process and its descriptors from reaching children.
void containTapDriver();

}  // namespace dpdk
