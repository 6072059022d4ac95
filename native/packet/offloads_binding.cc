// Where a script finds the offloads in an mbuf.
#include "eal/handle_binding.h"
#include "packet/offloads.h"

namespace dpdk {
namespace {

constexpr int bitOf(uint64_t flag) { return __builtin_ctzll(flag); }

// lib/graph/script/offload-fields.ts reads each of these groups as one byte or word.
static_assert(bitOf(kRequests) / 8 == (63 - __builtin_clzll(kRequests)) / 8);
static_assert(RTE_MBUF_L2_LEN_OFS == 0 && (1 << RTE_MBUF_L2_LEN_BITS) - 1 == kMostL2Length);
static_assert(RTE_MBUF_TSO_SEGSZ_OFS % 8 == 0 && RTE_MBUF_TSO_SEGSZ_BITS == 16);

// Offsets into struct rte_mbuf, bits of its flags, and values of the flags' byte with the requests.
struct OffloadLayout {
  static constexpr int kShift = bitOf(kRequests) / 8 * 8;

  unsigned vlanTci = offsetof(rte_mbuf, vlan_tci),
           outerVlanTci = offsetof(rte_mbuf, vlan_tci_outer);
  unsigned l2Length = offsetof(rte_mbuf, tx_offload), mostL2Length = kMostL2Length;
  unsigned segmentSize = offsetof(rte_mbuf, tx_offload) + RTE_MBUF_TSO_SEGSZ_OFS / 8;
  unsigned requests = offsetof(rte_mbuf, ol_flags) + kShift / 8;
  int strippedBit = bitOf(RTE_MBUF_F_RX_VLAN_STRIPPED), insertBit = bitOf(RTE_MBUF_F_TX_VLAN);
  int outerStrippedBit = bitOf(RTE_MBUF_F_RX_QINQ_STRIPPED);
  int outerInsertBit = bitOf(RTE_MBUF_F_TX_QINQ), mergedBit = bitOf(kMayStayWhole);
  int ipGoodBit = bitOf(RTE_MBUF_F_RX_IP_CKSUM_GOOD), ipBadBit = bitOf(RTE_MBUF_F_RX_IP_CKSUM_BAD);
  int l4GoodBit = bitOf(RTE_MBUF_F_RX_L4_CKSUM_GOOD), l4BadBit = bitOf(RTE_MBUF_F_RX_L4_CKSUM_BAD);
  unsigned any = kRequests >> kShift, ip = RTE_MBUF_F_TX_IP_CKSUM >> kShift;
  unsigned l4 = RTE_MBUF_F_TX_L4_MASK >> kShift, tcp = RTE_MBUF_F_TX_TCP_CKSUM >> kShift;
  unsigned udp = RTE_MBUF_F_TX_UDP_CKSUM >> kShift, sctp = RTE_MBUF_F_TX_SCTP_CKSUM >> kShift;
  unsigned segments = RTE_MBUF_F_TX_TCP_SEG >> kShift;
  CROSSES(vlanTci, outerVlanTci, l2Length, mostL2Length, segmentSize, requests, strippedBit,
          insertBit, outerStrippedBit, outerInsertBit, mergedBit, ipGoodBit, ipBadBit, l4GoodBit,
          l4BadBit, any, ip, l4, tcp, udp, sctp, segments)
};

const Binding binding([](Addon& addon) {
  addon.define("offloadLayout()", [] { return OffloadLayout(); });
  // The offset and, shifted by 8, the bit of the flag. -1 until a driver has registered them.
  addon.define("timestampField()", [] {
    const auto field = timestampField();
    return field ? field->offset | field->bit << 8 : -1;
  });
});

}  // namespace
}  // namespace dpdk
