#pragma once

#include "packet/dissection.h"

namespace dpdk {

// RFC 791: a route is its type, its size, a pointer to the next hop, and the hops.
inline const uint8_t* finalIpv4Destination(const uint8_t* ip, const uint8_t* upper) {
  constexpr uint8_t kEnd = 0, kPadding = 1, kLooseRoute = 131, kStrictRoute = 137;
  for (const uint8_t* at = ip + ipv4::kSize; upper - at >= 2 && *at != kEnd;) {
    if (*at == kPadding) {
      at++;
      continue;
    }
    const int size = at[1];
    if (size < 2 || size > upper - at) break;
    if ((*at == kLooseRoute || *at == kStrictRoute) && size >= 7 && at[2] <= size)
      return at + size - 4;
    at += size;
  }
  return ip + ipv4::kDst;
}

// The destination in the pseudo-header, which on an unfinished source route is the last one.
// The options or extension headers, which end at `upper`, must be whole.
inline const uint8_t* finalDestination(const uint8_t* ip, const uint8_t* upper, Dialect dialect) {
  if (*ip >> 4 == 4) return finalIpv4Destination(ip, upper);
  constexpr uint8_t kSegmentRouting = 4;
  const uint8_t* routing = dissect(ip, upper - ip, RTE_ETHER_TYPE_IPV6, dialect).routing;
  if (!routing || routing[1] < 2) return ip + ipv6::kDst;
  // A segment list starts with its last hop (RFC 8754).
  return routing[2] == kSegmentRouting ? routing + 8 : routing + routing[1] * 8 - 8;
}

}  // namespace dpdk
