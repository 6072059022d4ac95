#include "linux/fragments.h"

#include <rte_ether.h>
#include <rte_ip_frag.h>

#include <algorithm>

#include "packet/dissection.h"
#include "packet/vlan_tags.h"

namespace dpdk::kernel {

unsigned fragment(rte_mbuf* packet, uint32_t mtu, rte_mbuf* (&out)[kMaxFragments + 1],
                  unsigned most) {
  // Past the longest datagram, DPDK would carry the offset into the flags.
  const uint16_t field =
      loadBe16(rte_pktmbuf_mtod(packet, uint8_t*) + eth::kSize + ipv4::kFragment);
  if ((field & RTE_IPV4_HDR_OFFSET_MASK) * 8 + packet->pkt_len - eth::kSize > UINT16_MAX) return 0;
  // DPDK leaves the header out when it checks that a fragment fits its mbuf.
  mtu = std::min<uint32_t>(mtu, rte_pktmbuf_data_room_size(packet->pool) - RTE_PKTMBUF_HEADROOM);
  rte_pktmbuf_adj(packet, eth::kSize);
  const int count = rte_ipv4_fragment_copy_nonseg_packet(packet, out, std::min(most, kMaxFragments),
                                                         mtu, packet->pool);
  if (count <= 0) {
    rte_pktmbuf_prepend(packet, eth::kSize);
    return 0;
  }
  for (int i = 0; i < count; i++) {
    auto* frame = reinterpret_cast<uint8_t*>(rte_pktmbuf_prepend(out[i], eth::kSize));
    uint8_t* ip = frame + eth::kSize;
    store<uint16_t>(ip + ipv4::kChecksum, ~foldSum(sumWords(ip, ipv4HeaderSize(ip))));
    rte_mbuf_dynfield_copy(out[i], packet);
    copyTags(out[i], packet);
  }
  rte_pktmbuf_free(packet);
  return count;
}

}  // namespace dpdk::kernel
