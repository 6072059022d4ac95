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
  // It can block for ever on sending, and opens descriptors without close-on-exec.
  bool packetSocket = false;
  // It stores only part of a frame over 64 kB, yet gives the mbuf the whole length.
  bool cutsOverlongFrames = false;
  // It accepts a configuration with Rx interrupts, and has none.
  bool noRxInterrupts = false;
  // It works on an interface of the kernel's, and does not notice when that is deleted.
  bool borrowsInterface = false;
  uint16_t maxQueues = UINT16_MAX;
};

inline Quirks quirksOf(std::string_view driver) {
  Quirks quirks;
  quirks.loopback = driver == "net_ring";
  quirks.keepsAllQueues = quirks.loopback || driver == "net_pcap";
  quirks.takesChains = quirks.keepsAllQueues || driver == "net_null";
  quirks.packetSocket = driver == "net_af_packet";
  quirks.cutsOverlongFrames = driver == "net_pcap";
  quirks.ignoresMac = quirks.keepsAllQueues || quirks.packetSocket;
  quirks.noRxInterrupts = quirks.takesChains || quirks.packetSocket;
  quirks.borrowsInterface = quirks.packetSocket || driver == "net_pcap";
  quirks.tap = driver == "net_tap" || driver == "net_tun";
  if (quirks.tap) quirks.maxQueues = compat::kTapMaxQueues;
  return quirks;
}

// Keeps a driver's signals and descriptors from ending or hanging the process.
void containDriver(const Quirks& quirks);

}  // namespace dpdk
