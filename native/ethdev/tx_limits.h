#pragma once

#include <rte_ether.h>

#include <atomic>
#include <cstdint>

namespace dpdk {

// What had to be done to the packets that a port was given.
struct OffloadCounts {
  std::atomic<uint64_t> inDriver{0}, inSoftware{0};

  void reset() { inDriver = inSoftware = 0; }
};

// By port id.
inline OffloadCounts offloadCounts[RTE_MAX_ETHPORTS];

// What a Tx queue accepts.
struct TxLimits {
  uint32_t maxFrame = 0;
  uint16_t minFrame = RTE_ETHER_HDR_LEN;
  // The most mbufs in a frame, and in a packet that the driver is to cut into frames.
  uint16_t maxMbufs = 1, maxTsoMbufs = 1;
  uint16_t port = RTE_MAX_ETHPORTS;  // that is, none
  // Whether the mbufs themselves come out of a port again, so that each must own its bytes.
  bool loopback = false;
  uint64_t offloads = 0;  // those that are left to the driver
};

struct Device;
struct PortConfig;
TxLimits txLimitsOf(const Device& device, const PortConfig& config, uint16_t mtu);

}  // namespace dpdk
