#pragma once

#include <netinet/in.h>
#include <rte_ether.h>

#include "packet/bytes.h"
#include "packet/layout.h"

namespace dpdk {

// lib/graph/nodes/switch.ts lists the same names in the same order.
enum class Protocol : uint8_t { kOther, kArp, kIpv4, kIpv6, kTcp, kUdp, kSctp, kIcmp, kIcmp6 };
constexpr unsigned kProtocolCount = 9;

struct Protocols {
  Protocol network = Protocol::kOther;
  Protocol transport = Protocol::kOther;
};

inline Protocol transportOf(uint8_t number, Protocol network) {
  switch (number) {
    case IPPROTO_TCP:
      return Protocol::kTcp;
    case IPPROTO_UDP:
      return Protocol::kUdp;
    case IPPROTO_SCTP:
      return Protocol::kSctp;
    case IPPROTO_ICMP:
      return network == Protocol::kIpv4 ? Protocol::kIcmp : Protocol::kOther;
    case IPPROTO_ICMPV6:
      return network == Protocol::kIpv6 ? Protocol::kIcmp6 : Protocol::kOther;
    default:
      return Protocol::kOther;
  }
}

// Follows the extension headers as far as `size` bytes reach.
inline uint8_t ipv6UpperLayer(const uint8_t* ip, unsigned size) {
  uint8_t next = ip[ipv6::kNextHeader];
  for (unsigned at = ipv6::kSize; at + 8 <= size;) {
    const uint8_t* header = ip + at;
    if (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS) {
      at += (header[1] + 1) * 8;
    } else if (next == IPPROTO_FRAGMENT) {
      // Only the first fragment has further headers.
      at = loadBe16(header + 2) >> 3 ? size : at + 8;
    } else {
      break;
    }
    next = header[0];
  }
  return next;
}

struct NetworkLayer {
  uint16_t type;  // 0 for a frame too short to have one
  unsigned at;
};

// Looks through up to two VLAN tags.
inline NetworkLayer networkLayer(const uint8_t* frame, unsigned size) {
  if (size < eth::kSize) return {0, 0};
  unsigned at = eth::kSize;
  uint16_t type = loadBe16(frame + eth::kType);
  for (int tags = 0; tags < 2 && at + RTE_VLAN_HLEN <= size; tags++, at += RTE_VLAN_HLEN) {
    if (type != RTE_ETHER_TYPE_VLAN && type != RTE_ETHER_TYPE_QINQ) break;
    type = loadBe16(frame + at + 2);
  }
  return {type, at};
}

// A cut IP header counts as no known protocol.
inline Protocols protocolsOf(const uint8_t* frame, unsigned size) {
  auto [type, at] = networkLayer(frame, size);
  const uint8_t* ip = frame + at;
  size -= at;
  if (type == RTE_ETHER_TYPE_IPV4 && size >= ipv4::kSize) {
    return {Protocol::kIpv4, transportOf(ip[ipv4::kProtocol], Protocol::kIpv4)};
  }
  if (type == RTE_ETHER_TYPE_IPV6 && size >= ipv6::kSize) {
    return {Protocol::kIpv6, transportOf(ipv6UpperLayer(ip, size), Protocol::kIpv6)};
  }
  return {type == RTE_ETHER_TYPE_ARP ? Protocol::kArp : Protocol::kOther};
}

}  // namespace dpdk
