// The feature bits of a virtio network device, from the virtio specification.
#pragma once

#include <cstdint>
#include <string>

#include "support/failure.h"

namespace dpdk::virtio {

constexpr uint64_t bit(unsigned number) { return uint64_t{1} << number; }

constexpr uint64_t kTxChecksum = bit(0), kRxChecksum = bit(1), kRxSegments = bit(7) | bit(8),
                   kTxSegments = bit(11) | bit(12), kMergedBuffers = bit(15),
                   kControlQueue = bit(17) | bit(18) | bit(19) | bit(23), kMultiqueue = bit(22),
                   kIndirect = bit(28), kVersion1 = bit(32), kPacked = bit(34), kInOrder = bit(35);

// What to assume of a backend that has not been met. The driver takes an offload, several queues or
// a packed ring only when the user asks for it.
constexpr uint64_t kUsual = kTxChecksum | kRxChecksum | kRxSegments | kTxSegments | kMergedBuffers |
                            bit(17) | bit(18) | kMultiqueue | kIndirect | kVersion1 | kPacked;

// How a user asks the driver to do without these.
inline std::string wayAround(uint64_t missing) {
  if (missing & kPacked) return "add the device without packed_vq=1";
  if (missing & kInOrder) return "add the device with in_order=0";
  if (missing & kMergedBuffers) return "add the device with mrg_rxbuf=0";
  if (missing & kMultiqueue) return "add the device with queues=1";
  if (missing & (kTxChecksum | kTxSegments)) return "start the port without txOffloads";
  if (missing & (kRxChecksum | kRxSegments)) return "start the port without rxOffloads";
  return "add the device again as a client, while the backend listens";
}

}  // namespace dpdk::virtio
