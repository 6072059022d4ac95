#include "ethdev/flags.h"

#include <rte_ethdev.h>

#include <algorithm>

#include "support/failure.h"

namespace dpdk {

std::vector<std::string> FlagSet::names(uint64_t bits) const {
  std::vector<std::string> set;
  for (const Flag& flag : flags) {
    if (bits & flag.bit) set.push_back(flag.name);
  }
  return set;
}

uint64_t FlagSet::bits(const std::vector<std::string>& names) const {
  uint64_t set = 0;
  for (const std::string& name : names) {
    auto flag = std::find_if(flags.begin(), flags.end(), [&](Flag f) { return name == f.name; });
    if (flag == flags.end()) throw Failure(EINVAL, "addon", text("unknown flag ", name));
    set |= flag->bit;
  }
  return set;
}

const FlagSet& rxOffloadFlags() {
  static const auto* set = new FlagSet{{
      {"vlanStrip", RTE_ETH_RX_OFFLOAD_VLAN_STRIP},
      {"qinqStrip", RTE_ETH_RX_OFFLOAD_QINQ_STRIP},
      {"ipv4Checksum", RTE_ETH_RX_OFFLOAD_IPV4_CKSUM},
      {"udpChecksum", RTE_ETH_RX_OFFLOAD_UDP_CKSUM},
      {"tcpChecksum", RTE_ETH_RX_OFFLOAD_TCP_CKSUM},
      {"sctpChecksum", RTE_ETH_RX_OFFLOAD_SCTP_CKSUM},
      {"outerIpv4Checksum", RTE_ETH_RX_OFFLOAD_OUTER_IPV4_CKSUM},
      {"outerUdpChecksum", RTE_ETH_RX_OFFLOAD_OUTER_UDP_CKSUM},
      {"scatter", RTE_ETH_RX_OFFLOAD_SCATTER},
      {"timestamp", RTE_ETH_RX_OFFLOAD_TIMESTAMP},
      {"rssHash", RTE_ETH_RX_OFFLOAD_RSS_HASH},
  }};
  return *set;
}

// MBUF_FAST_FREE is left out: it corrupts pools as soon as one queue carries mbufs of two.
const FlagSet& txOffloadFlags() {
  static const auto* set = new FlagSet{{
      {"vlanInsert", RTE_ETH_TX_OFFLOAD_VLAN_INSERT},
      {"qinqInsert", RTE_ETH_TX_OFFLOAD_QINQ_INSERT},
      {"ipv4Checksum", RTE_ETH_TX_OFFLOAD_IPV4_CKSUM},
      {"udpChecksum", RTE_ETH_TX_OFFLOAD_UDP_CKSUM},
      {"tcpChecksum", RTE_ETH_TX_OFFLOAD_TCP_CKSUM},
      {"sctpChecksum", RTE_ETH_TX_OFFLOAD_SCTP_CKSUM},
      {"outerIpv4Checksum", RTE_ETH_TX_OFFLOAD_OUTER_IPV4_CKSUM},
      {"outerUdpChecksum", RTE_ETH_TX_OFFLOAD_OUTER_UDP_CKSUM},
      {"tcpTso", RTE_ETH_TX_OFFLOAD_TCP_TSO},
      {"multiSegs", RTE_ETH_TX_OFFLOAD_MULTI_SEGS},
  }};
  return *set;
}

const FlagSet& rssTypeFlags() {
  static const auto* set = new FlagSet{{
      {"ipv4", RTE_ETH_RSS_IPV4},
      {"ipv4Fragment", RTE_ETH_RSS_FRAG_IPV4},
      {"ipv4Tcp", RTE_ETH_RSS_NONFRAG_IPV4_TCP},
      {"ipv4Udp", RTE_ETH_RSS_NONFRAG_IPV4_UDP},
      {"ipv4Sctp", RTE_ETH_RSS_NONFRAG_IPV4_SCTP},
      {"ipv4Other", RTE_ETH_RSS_NONFRAG_IPV4_OTHER},
      {"ipv6", RTE_ETH_RSS_IPV6},
      {"ipv6Fragment", RTE_ETH_RSS_FRAG_IPV6},
      {"ipv6Tcp", RTE_ETH_RSS_NONFRAG_IPV6_TCP},
      {"ipv6Udp", RTE_ETH_RSS_NONFRAG_IPV6_UDP},
      {"ipv6Sctp", RTE_ETH_RSS_NONFRAG_IPV6_SCTP},
      {"ipv6Other", RTE_ETH_RSS_NONFRAG_IPV6_OTHER},
      {"ipv6Ex", RTE_ETH_RSS_IPV6_EX},
      {"ipv6TcpEx", RTE_ETH_RSS_IPV6_TCP_EX},
      {"ipv6UdpEx", RTE_ETH_RSS_IPV6_UDP_EX},
  }};
  return *set;
}

}  // namespace dpdk
