// VLAN tags that lie beside a frame, in its mbuf: those that a driver stripped, and those that are
// to be inserted. Both kinds belong to the frame, and go wherever it goes.
#pragma once

#include <rte_ether.h>
#include <rte_mbuf.h>

namespace dpdk {

constexpr uint64_t kInnerTag = RTE_MBUF_F_RX_VLAN_STRIPPED | RTE_MBUF_F_TX_VLAN;
constexpr uint64_t kOuterTag = RTE_MBUF_F_RX_QINQ_STRIPPED | RTE_MBUF_F_TX_QINQ;
constexpr uint64_t kTags = kInnerTag | kOuterTag;
constexpr uint64_t kStrippedTags = RTE_MBUF_F_RX_VLAN_STRIPPED | RTE_MBUF_F_RX_QINQ_STRIPPED;

// What the tags add to the length of the frame.
inline unsigned tagBytes(uint64_t flags) {
  return RTE_VLAN_HLEN * (bool(flags & kInnerTag) + bool(flags & kOuterTag));
}

inline void copyTags(rte_mbuf* to, const rte_mbuf* from) {
  to->ol_flags |= from->ol_flags & kTags;
  to->vlan_tci = from->vlan_tci;
  to->vlan_tci_outer = from->vlan_tci_outer;
}

bool hasRoomForTags(const rte_mbuf* packet);
// Moves them into the frame. It needs that room.
void insertTags(rte_mbuf* packet);
// As a NIC with these Rx offloads would.
void stripTags(rte_mbuf* packet, uint64_t rxOffloads);

// For reading only: the packet as it would be with its tags inserted. It takes no mbuf.
class WithTags {
 public:
  explicit WithTags(const rte_mbuf* packet) : packet_(packet) {
    if (unlikely(packet->ol_flags & kTags)) splice();
  }
  WithTags(const WithTags&) = delete;

  const rte_mbuf* get() const { return packet_; }

 private:
  void splice();

  const rte_mbuf* packet_;
  uint8_t start_[RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN];
  rte_mbuf head_, rest_;
};

}  // namespace dpdk
