#include "packet/vlan_tags.h"

#include <rte_ethdev.h>

#include "packet/offloads.h"

namespace dpdk {
namespace {

constexpr uint64_t kAboutTags = kTags | RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_QINQ;

// Writes the addresses and then the tags. rte_vlan_insert knows only one.
void writeStart(uint8_t* to, const uint8_t* frame, const rte_mbuf* packet) {
  std::memmove(to, frame, eth::kType);
  to += eth::kType;
  auto add = [&](uint32_t type, uint16_t tci) {
    store(std::exchange(to, to + RTE_VLAN_HLEN), rte_cpu_to_be_32(type << 16 | tci));
  };
  if (packet->ol_flags & kOuterTag) add(RTE_ETHER_TYPE_QINQ, packet->vlan_tci_outer);
  if (packet->ol_flags & kInnerTag) add(RTE_ETHER_TYPE_VLAN, packet->vlan_tci);
}

// Returns the outermost tag.
uint16_t removeTag(rte_mbuf* packet) {
  uint8_t* frame = rte_pktmbuf_mtod(packet, uint8_t*);
  const uint16_t tci = loadBe16(frame + eth::kSize);
  std::memmove(rte_pktmbuf_adj(packet, RTE_VLAN_HLEN), frame, eth::kType);
  followMove(packet, -RTE_VLAN_HLEN);
  return tci;
}

}  // namespace

bool hasRoomForTags(const rte_mbuf* packet) {
  return packet->data_len >= eth::kType &&
         rte_pktmbuf_headroom(packet) >= tagBytes(packet->ol_flags);
}

void insertTags(rte_mbuf* packet) {
  const unsigned size = tagBytes(packet->ol_flags);
  auto* start = reinterpret_cast<uint8_t*>(rte_pktmbuf_prepend(packet, size));
  writeStart(start, start + size, packet);
  packet->ol_flags &= ~kAboutTags;
  packet->packet_type = RTE_PTYPE_UNKNOWN;
  followMove(packet, size);
}

void stripTags(rte_mbuf* packet, uint64_t rxOffloads) {
  if (packet->ol_flags & kTags) return;
  auto typeAfter = [&](unsigned tags) {
    const unsigned at = eth::kType + tags * RTE_VLAN_HLEN;
    if (packet->data_len < at + 2 + RTE_VLAN_HLEN) return uint16_t{0};
    return loadBe16(rte_pktmbuf_mtod_offset(packet, const uint8_t*, at));
  };
  if ((rxOffloads & RTE_ETH_RX_OFFLOAD_QINQ_STRIP) && typeAfter(0) == RTE_ETHER_TYPE_QINQ &&
      typeAfter(1) == RTE_ETHER_TYPE_VLAN) {
    packet->vlan_tci_outer = removeTag(packet);
    packet->ol_flags |= RTE_MBUF_F_RX_QINQ | RTE_MBUF_F_RX_QINQ_STRIPPED;
  }
  if ((rxOffloads & RTE_ETH_RX_OFFLOAD_VLAN_STRIP) && typeAfter(0) == RTE_ETHER_TYPE_VLAN) {
    packet->vlan_tci = removeTag(packet);
    packet->ol_flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
  }
}

void WithTags::splice() {
  if (packet_->data_len < eth::kType) return;
  const unsigned size = tagBytes(packet_->ol_flags);
  writeStart(start_, rte_pktmbuf_mtod(packet_, const uint8_t*), packet_);
  head_ = rest_ = *packet_;
  rest_.data_off += eth::kType;
  rest_.data_len -= eth::kType;
  head_.buf_addr = start_;
  head_.data_off = 0;
  head_.data_len = eth::kType + size;
  head_.pkt_len += size;
  head_.nb_segs++;
  head_.next = &rest_;
  head_.ol_flags &= ~kAboutTags;
  packet_ = &head_;
}

}  // namespace dpdk
