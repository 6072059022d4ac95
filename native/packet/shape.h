#pragma once

#include <netinet/in.h>
#include <rte_ether.h>

#include "packet/bytes.h"
#include "packet/layout.h"

namespace dpdk {

// A bit for each header that lies whole at its usual place: no VLAN tag or IP option comes before
// it. JavaScript trusts them in place of bounds checks.
enum Shape : uint32_t { kShapeEth = 1, kShapeIpv4 = 2, kShapeUdp = 4, kShapeTcp = 8 };

inline uint32_t shapeOf(const uint8_t* frame, unsigned size) {
  // Shorter frames are rare, as Ethernet pads to 60 bytes, and are left to the full dissector.
  if (size < eth::kSize + ipv4::kSize + tcp::kSize)
    return size >= eth::kSize ? uint32_t{kShapeEth} : 0;
  if (loadBe32(frame + eth::kType) >> 8 != (RTE_ETHER_TYPE_IPV4 << 8 | 0x45)) return kShapeEth;

  const uint8_t* ip = frame + eth::kSize;
  unsigned length = loadBe16(ip + ipv4::kTotalLength);
  // The fragment offset, which must be zero, and the protocol.
  uint32_t protocol = load<uint32_t>(ip + ipv4::kFragment) & RTE_BE32(0x1fff00ff);
  constexpr uint32_t kIp = kShapeEth | kShapeIpv4;
  if (protocol == RTE_BE32(IPPROTO_UDP))
    return length >= ipv4::kSize + udp::kSize ? kIp | kShapeUdp : kIp;
  if (protocol != RTE_BE32(IPPROTO_TCP)) return kIp;
  unsigned end = ipv4::kSize + (ip[ipv4::kSize + tcp::kDataOffset] >> 4) * 4;
  bool whole = end >= ipv4::kSize + tcp::kSize && end <= length && eth::kSize + end <= size;
  return whole ? kIp | kShapeTcp : kIp;
}

}  // namespace dpdk
