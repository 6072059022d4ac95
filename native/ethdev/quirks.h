// Where a driver departs from the ethdev contract in a way that would crash, leak or lose packets.
// Which driver has which is told in lib/ethdev/drivers.
#pragma once

#include <cstdint>

#include "support/crossing.h"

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
  // It makes an interface of the kernel's, and receives through real-time signals.
  bool tap = false;
  // It works through packet sockets.
  bool packetSocket = false;
  // It stores only part of a frame over 64 kB, yet gives the mbuf the whole length.
  bool cutsOverlongFrames = false;
  // It accepts a configuration with Rx interrupts, and has none.
  bool noRxInterrupts = false;
  // It works on an interface of the kernel's, and does not notice when that is deleted.
  bool borrowsInterface = false;
  // Asked for fewer packets than one of its vectors holds, it may give none.
  bool needsWholeBursts = false;
  // It is done with an mbuf when the call that sends it returns. Others keep it in a Tx ring.
  bool freesSent = false;
  // It may deliver what its peer left to a NIC, though no Rx offload is on: unfinished checksums,
  // and runs of TCP segments as one frame.
  bool leavesUnfinished = false;
  // Its Tx offloads refuse or spoil some packets, so software does their work.
  bool faultyTxOffloads = false;
  // The shortest frame that it may be given. Shorter ones are padded with zeros.
  uint16_t minFrame = 0;
  // The most mbufs in a frame, where its tx_desc_lim does not say. Zero for no limit.
  uint16_t maxSegments = 0;
  // Its Rx queues can be set up only once, and so keep their first pool.
  bool setsUpQueuesOnce = false;
  // It frees the mbufs of frames that have left when it is given an empty burst.
  bool reclaimsInBursts = false;
  CROSSES(reclaimsInBursts, keepsAllQueues, takesChains, loopback, ignoresMac, tap, packetSocket,
          cutsOverlongFrames, noRxInterrupts, borrowsInterface, needsWholeBursts, freesSent,
          leavesUnfinished, faultyTxOffloads, minFrame, maxSegments, setsUpQueuesOnce)
};

}  // namespace dpdk
