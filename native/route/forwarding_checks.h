// What a router must verify before it forwards: RFC 1812 (5.2.2, 5.3.4, 5.3.7), RFC 3927 (7),
// RFC 8200 and RFC 4291 (2.5.2, 2.5.3, 2.5.6, 2.7).
#pragma once

#include <rte_ether.h>

#include <array>

#include "packet/bytes.h"
#include "packet/drop_reason.h"
#include "packet/layout.h"

namespace dpdk {

// The headers must lie in the first `contiguous` bytes of a frame of `size` bytes.
struct FrameView {
  const uint8_t* data;
  uint32_t contiguous;
  uint32_t size;
};

// The full checks, for a frame of any kind. kNone means a forwardable IPv4 or IPv6 packet.
Drop checkForwardable(FrameView frame);

// 1 for the first bytes of IPv4 addresses that may not be forwardable.
inline constexpr auto kSpecialFirstByte = [] {
  std::array<uint8_t, 256> special{};
  for (unsigned i = 0; i < 256; i++) special[i] = i == 0 || i == 127 || i == 169 || i >= 224;
  return special;
}();

// The next two say yes to nearly all traffic, and only where checkForwardable() would too.

inline bool isPlainIpv4(FrameView frame) {
  const uint8_t* ip = frame.data + eth::kSize;
  if (frame.contiguous < eth::kSize + ipv4::kSize ||
      (loadBe32(frame.data + eth::kType) >> 8) != (RTE_ETHER_TYPE_IPV4 << 8 | 0x45)) {
    return false;
  }
  uint32_t length = loadBe16(ip + ipv4::kTotalLength);
  return length - ipv4::kSize <= frame.size - eth::kSize - ipv4::kSize &&
         foldSum(sumWords(ip, ipv4::kSize)) == 0xffff &&
         !((frame.data[eth::kDst] & RTE_ETHER_GROUP_ADDR) | kSpecialFirstByte[ip[ipv4::kSrc]] |
           kSpecialFirstByte[ip[ipv4::kDst]]);
}

inline bool isPlainIpv6(FrameView frame) {
  const uint8_t* ip = frame.data + eth::kSize;
  auto plain = [](uint8_t first) { return first != 0 && first < 0xfe; };
  return frame.contiguous >= eth::kSize + ipv6::kSize &&
         (loadBe32(frame.data + eth::kType) >> 12) == (RTE_ETHER_TYPE_IPV6 << 4 | 6) &&
         loadBe16(ip + ipv6::kPayloadLength) - 1u < frame.size - eth::kSize - ipv6::kSize &&
         !(frame.data[eth::kDst] & RTE_ETHER_GROUP_ADDR) && plain(ip[ipv6::kSrc]) &&
         plain(ip[ipv6::kDst]);
}

}  // namespace dpdk
