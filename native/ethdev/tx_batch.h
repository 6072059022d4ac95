// Makes packets into frames that a driver can take. Drivers cannot be left to refuse: some report
// an oversized frame as sent, some leak all but the first mbuf of a chain, and some hang.
#pragma once

#include "ethdev/tx_limits.h"
#include "packet/offloads.h"
#include "packet/segmentation.h"

namespace dpdk {

inline bool goesAsItIs(const rte_mbuf* packet, const TxLimits& limits) {
  return packet->nb_segs == 1 && !(packet->ol_flags & kPending) &&
         packet->pkt_len >= limits.minFrame && packet->pkt_len <= limits.maxFrame;
}

// Every packet that does not go as it is passes through one of these on its way to a Tx queue.
class TxBatch {
 public:
  static constexpr unsigned kBurst = 32;

  // Only the user of a queue may name it. Without one, software does everything.
  TxBatch(const TxLimits& limits, std::optional<uint16_t> queue)
      : limits_(limits), queue_(queue), offloads_(queue ? limits.offloads : 0) {}
  ~TxBatch();
  TxBatch(const TxBatch&) = delete;

  // Adds the frames of a packet, to a batch that is not full. With any other answer than kNone it
  // adds nothing, and `packet`, which may have become a copy, is the caller's to drop.
  Drop add(rte_mbuf*& packet) noexcept;

  bool full() const { return size >= kBurst; }

  // The caller takes them, and sets `size` to zero.
  rte_mbuf* frames[kBurst + kMostSegments];
  unsigned size = 0;

 private:
  Drop addForeign(rte_mbuf* packet);
  Drop addSegments(rte_mbuf*& packet, Datagram datagram);
  bool leaveSegmentsToDriver(rte_mbuf*& packet, Datagram& datagram);
  Drop finishFrame(rte_mbuf*& packet, Datagram datagram);
  Drop placeTags(rte_mbuf*& packet, Datagram& datagram, uint64_t offloads);
  Drop shape(rte_mbuf*& packet) const;
  uint64_t checksumsForDriver(const rte_mbuf* packet, const Datagram& datagram) const;
  bool prepare(rte_mbuf*& packet) const;

  const TxLimits& limits_;
  const std::optional<uint16_t> queue_;
  const uint64_t offloads_;
  bool usedSoftware_ = false;  // for the packet at hand
  uint64_t inDriver_ = 0, inSoftware_ = 0;
};

}  // namespace dpdk
