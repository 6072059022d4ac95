// A view of the rings that a memif client shares, beside the driver's own.
#pragma once

#include <rte_mbuf.h>

#include "ethdev/sockets/memif_protocol.h"

namespace dpdk::memif {

struct Ring {
  RingHeader* header;
  uint16_t size;
  bool toServer;

  Slot& slot(uint16_t position) const {
    return reinterpret_cast<Slot*>(header + 1)[position & (size - 1)];
  }
  // The frames that have been sent and not yet received.
  uint32_t waiting() const;
};

// What the sender's driver does with a ring.
struct Sender {
  // The bytes of each slot of a ring to the server. In the other direction the slot tells them.
  uint16_t slotBytes;
  // From DPDK 23.03 on it gives each segment one slot, unchecked, if its mbufs are no larger.
  uint16_t trustedRoom;

  // Returns how many of the packets fit, and makes their slots ready. The driver itself can run
  // past the last free slot, and leaves the mark on a slot that once began a longer frame.
  uint16_t admit(const Ring& ring, rte_mbuf** packets, uint16_t count) const noexcept;
};

class Rings {
 public:
  // Takes note of a message that adds a region or a ring. Throws Hangup if it is unsound.
  void add(const Message& message);

  size_t regions() const { return regions_.size(); }
  const std::vector<Ring>& toServer() const { return rings_[1]; }
  const std::vector<Ring>& toClient() const { return rings_[0]; }

 private:
  struct Region {
    std::shared_ptr<char> start;
    uint64_t size;
  };

  std::vector<Region> regions_;
  std::vector<Ring> rings_[2];
};

// A region with one ring that is always empty for a receiver and full for a sender.
Message idleRegion(uint16_t index);
Message idleRing(uint16_t region, bool toServer, uint16_t index);

}  // namespace dpdk::memif
