#pragma once

#include "packet/dissection.h"
#include "support/names.h"

namespace dpdk {

enum class Protocol : uint8_t { kOther, kArp, kIpv4, kIpv6, kTcp, kUdp, kSctp, kIcmp, kIcmp6 };
constexpr unsigned kProtocolCount = kCountOf<Protocol>;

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

// The transport is what the IP header names, even if its own header is cut or in another fragment.
__rte_always_inline Protocols protocolsOf(const Dissection& d) {
  if (d.version == 4) return {Protocol::kIpv4, transportOf(d.protocol, Protocol::kIpv4)};
  if (d.version == 6) return {Protocol::kIpv6, transportOf(d.protocol, Protocol::kIpv6)};
  return {d.type == RTE_ETHER_TYPE_ARP ? Protocol::kArp : Protocol::kOther};
}

}  // namespace dpdk
