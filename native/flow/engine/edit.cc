#include "flow/engine/edit.h"

#include <rte_ether.h>

#include "flow/engine/headers.h"
#include "mbuf/flow_fields.h"
#include "packet/checksums.h"
#include "packet/source_route.h"

namespace dpdk::flow {
namespace {

class Editor {
 public:
  Editor(rte_mbuf* packet, uint64_t needs) : packet_(packet) { headers_.find(packet, needs); }

  bool has(uint64_t bits) const { return headers_.present & bits; }
  uint8_t* at(Slot slot) const { return const_cast<uint8_t*>(headers_.at[slot]); }

  void setAddress(uint64_t family, unsigned offset, const uint8_t* value) {
    if (!has(family)) return;
    const unsigned size = family == has::kIpv4 ? 4 : 16;
    uint8_t* field = at(kL3) + offset;
    if (family == has::kIpv4) update(at(kL3) + ipv4::kChecksum, field, value, size);
    // A packet that is still being routed has its last destination in the pseudo-header.
    const bool isDst = offset == (family == has::kIpv4 ? ipv4::kDst : ipv6::kDst);
    if (!isDst || !has(has::kPayload) || finalDestination(at(kL3), at(kL4), kFlowDialect) == field)
      updateTransport(field, value, size);
    std::memcpy(field, value, size);
  }

  void setPort(unsigned offset, const uint8_t* value) {
    if (!has(has::kTcp | has::kUdp | has::kSctp)) return;
    uint8_t* field = at(kL4) + offset;
    // The CRC is linear, so a wrong one stays wrong.
    const uint32_t before = sctpCrc();
    updateTransport(field, value, 2);
    std::memcpy(field, value, 2);
    if (has(has::kSctp)) store(at(kL4) + 8, load<uint32_t>(at(kL4) + 8) ^ before ^ sctpCrc());
  }

  void decrementTtl() {
    if (has(has::kIpv6) && at(kL3)[ipv6::kHopLimit] > 0) at(kL3)[ipv6::kHopLimit]--;
    if (!has(has::kIpv4) || at(kL3)[ipv4::kTtl] == 0) return;
    uint8_t* word = at(kL3) + ipv4::kTtl;
    const uint8_t lowered[] = {uint8_t(word[0] - 1), word[1]};
    update(at(kL3) + ipv4::kChecksum, word, lowered, 2);
    word[0]--;
  }

  void setTci(uint16_t value, uint16_t mask) {
    if (has(has::kVlan)) store(at(kVlan), rte_cpu_to_be_16((loadBe16(at(kVlan)) & ~mask) | value));
  }

  // As in OpenFlow, the new tag starts as a copy of the outer one.
  bool pushVlan(const uint8_t* type) {
    if (!has(has::kEth)) return false;
    const uint16_t tci = has(has::kVlan) ? load<uint16_t>(at(kVlan)) : 0;
    auto* frame = reinterpret_cast<uint8_t*>(rte_pktmbuf_prepend(packet_, RTE_VLAN_HLEN));
    if (!frame) return false;
    std::memmove(frame, frame + RTE_VLAN_HLEN, eth::kType);
    std::memcpy(frame + eth::kType, type, 2);
    store(frame + eth::kSize, tci);
    return true;
  }

  void popVlan() {
    if (!has(has::kVlan)) return;
    std::memmove(at(kEth) + RTE_VLAN_HLEN, at(kEth), eth::kType);
    rte_pktmbuf_adj(packet_, RTE_VLAN_HLEN);
  }

  bool stripVxlan() {
    return has(has::kEth << has::kInnerShift) &&
           rte_pktmbuf_adj(packet_, at(Slot(kInner + kEth)) - at(kEth));
  }

 private:
  // RFC 1624.
  static void update(uint8_t* checksum, const uint8_t* old, const uint8_t* value, unsigned size) {
    uint64_t sum = uint16_t(~load<uint16_t>(checksum));
    for (unsigned i = 0; i < size; i += 2)
      sum += uint16_t(~load<uint16_t>(old + i)) + load<uint16_t>(value + i);
    store<uint16_t>(checksum, ~foldSum(sum));
  }

  void updateTransport(const uint8_t* old, const uint8_t* value, unsigned size) {
    // The driver will compute this one, from the pseudo-header's sum that the field holds.
    if (packet_->ol_flags & RTE_MBUF_F_TX_L4_MASK) return;
    if (has(has::kTcp)) update(at(kL4) + 16, old, value, size);
    if (has(has::kIcmp6)) update(at(kL4) + 2, old, value, size);
    if (!has(has::kUdp)) return;
    uint8_t* checksum = at(kL4) + udp::kChecksum;
    if (load<uint16_t>(checksum) == 0) return;
    update(checksum, old, value, size);
    if (load<uint16_t>(checksum) == 0) store<uint16_t>(checksum, 0xffff);
  }

  uint32_t sctpCrc() const {
    if (!has(has::kSctp)) return 0;
    const unsigned offset = at(kL4) - at(kEth);
    return sctpChecksum(
        packet_, offset,
        std::min<unsigned>(ipLength(at(kL3)) - (at(kL4) - at(kL3)), packet_->pkt_len - offset));
  }

  rte_mbuf* const packet_;
  Headers headers_;
};

uint32_t merged(uint32_t old, const uint8_t* conf) {
  const uint32_t value = load<uint32_t>(conf), mask = load<uint32_t>(conf + 4);
  return (old & ~mask) | (value & mask);
}

}  // namespace

bool Edit::apply(rte_mbuf* packet, uint32_t* tags) const {
  switch (type) {
    case RTE_FLOW_ACTION_TYPE_SET_META:
      setMeta(packet, merged(metaOf(packet).value_or(0), bytes));
      return true;
    case RTE_FLOW_ACTION_TYPE_SET_TAG:
      tags[bytes[8]] = merged(tags[bytes[8]], bytes);
      return true;
    case RTE_FLOW_ACTION_TYPE_RAW_DECAP:
      packet->packet_type = RTE_PTYPE_UNKNOWN;
      return size < packet->data_len && rte_pktmbuf_adj(packet, size);
    case RTE_FLOW_ACTION_TYPE_RAW_ENCAP:
    case RTE_FLOW_ACTION_TYPE_VXLAN_ENCAP:
      packet->packet_type = RTE_PTYPE_UNKNOWN;
      return encap->apply(packet, startsAtIp);
    default:
      break;
  }
  Editor editor(packet, type == RTE_FLOW_ACTION_TYPE_VXLAN_DECAP ? has::kVxlan : 0);
  switch (type) {
    case RTE_FLOW_ACTION_TYPE_VXLAN_DECAP:
      packet->packet_type = RTE_PTYPE_UNKNOWN;
      return editor.has(has::kVxlan) && editor.stripVxlan();
    case RTE_FLOW_ACTION_TYPE_OF_PUSH_VLAN:
      packet->packet_type = RTE_PTYPE_UNKNOWN;
      return editor.pushVlan(bytes);
    case RTE_FLOW_ACTION_TYPE_OF_POP_VLAN:
      packet->packet_type = RTE_PTYPE_UNKNOWN;
      editor.popVlan();
      break;
    case RTE_FLOW_ACTION_TYPE_OF_SET_VLAN_VID:
      editor.setTci(loadBe16(bytes), 0x0fff);
      break;
    case RTE_FLOW_ACTION_TYPE_OF_SET_VLAN_PCP:
      editor.setTci(bytes[0] << 13, 0xe000);
      break;
    case RTE_FLOW_ACTION_TYPE_SET_MAC_SRC:
    case RTE_FLOW_ACTION_TYPE_SET_MAC_DST:
      if (editor.has(has::kEth)) {
        std::memcpy(
            editor.at(kEth) + (type == RTE_FLOW_ACTION_TYPE_SET_MAC_SRC ? eth::kSrc : eth::kDst),
            bytes, RTE_ETHER_ADDR_LEN);
      }
      break;
    case RTE_FLOW_ACTION_TYPE_SET_IPV4_SRC:
      editor.setAddress(has::kIpv4, ipv4::kSrc, bytes);
      break;
    case RTE_FLOW_ACTION_TYPE_SET_IPV4_DST:
      editor.setAddress(has::kIpv4, ipv4::kDst, bytes);
      break;
    case RTE_FLOW_ACTION_TYPE_SET_IPV6_SRC:
      editor.setAddress(has::kIpv6, ipv6::kSrc, bytes);
      break;
    case RTE_FLOW_ACTION_TYPE_SET_IPV6_DST:
      editor.setAddress(has::kIpv6, ipv6::kDst, bytes);
      break;
    case RTE_FLOW_ACTION_TYPE_SET_TP_SRC:
    case RTE_FLOW_ACTION_TYPE_SET_TP_DST:
      editor.setPort(type == RTE_FLOW_ACTION_TYPE_SET_TP_SRC ? 0 : 2, bytes);
      break;
    default:
      editor.decrementTtl();
  }
  return true;
}

}  // namespace dpdk::flow
