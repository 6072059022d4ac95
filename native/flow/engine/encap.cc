#include "flow/engine/encap.h"

#include <rte_hash_crc.h>

#include <stdexcept>

#include "flow/flow_failure.h"
#include "packet/five_tuple.h"

namespace dpdk::flow {
namespace {

void storeBe16(uint8_t* at, uint16_t value) { store(at, rte_cpu_to_be_16(value)); }

// Of the 5-tuple, or else of the two MAC addresses.
uint32_t hashOf(const FiveTuple& tuple, const uint8_t* macs) {
  uint8_t key[kMaxTupleKey] = {};
  if (!writeTupleKey(tuple, key, sizeof key) && macs) std::memcpy(key, macs, eth::kType);
  return rte_hash_crc(key, sizeof key, UINT32_MAX);
}

}  // namespace

Encap::Encap(std::vector<uint8_t> header) : header_(std::move(header)) {
  const unsigned size = header_.size();
  const Dissection link = dissect(header_.data(), size);
  const unsigned at = link.network - header_.data();
  const bool isIpv4 = link.type == RTE_ETHER_TYPE_IPV4;
  if (!isIp(link.type) || at + (isIpv4 ? ipv4::kSize : ipv6::kSize) > size) return;
  // testpmd leaves the version and the length to the driver, and the dissection needs both.
  uint8_t* ip = &header_[at];
  if (*ip >> 4 == 0) *ip |= isIpv4 ? (*ip ? 0x40 : 0x45) : 0x60;
  std::vector<uint8_t> sized = header_;
  storeBe16(&sized[at + (isIpv4 ? ipv4::kTotalLength : ipv6::kPayloadLength)], UINT16_MAX);

  const Dissection d = dissect(sized.data(), size);
  if (!d.version) return;
  network_ = at;
  if (!d.hasUpper(8)) return;
  const unsigned upper = d.upper - sized.data();
  if (d.protocol == IPPROTO_UDP) udp_ = upper;
  if (udp_ && loadBe16(d.upper + 2) == port::kGtpUser && d.hasUpper(16)) gtp_ = upper + udp::kSize;
  if (d.protocol == IPPROTO_GRE && loadBe32(d.upper) == kNvgreStart) flowId_ = upper + 7;
}

Encap Encap::vxlan(const std::vector<PackedItem>& items) {
  std::vector<uint8_t> header;
  size_t next = 0, typeAt = 0;
  auto take = [&](rte_flow_item_type type, size_t size, uint16_t etherType = 0) -> uint8_t* {
    while (next < items.size() && items[next].type == RTE_FLOW_ITEM_TYPE_VOID) next++;
    if (next == items.size() || items[next].type != type) return nullptr;
    if (etherType && loadBe16(&header[typeAt]) == 0) storeBe16(&header[typeAt], etherType);
    const Image& spec = items[next++].spec;
    header.resize(header.size() + size);
    typeAt = header.size() - 2;
    return static_cast<uint8_t*>(
        spec ? std::memcpy(&*(header.end() - size), spec.data, std::min(size, spec.size))
             : &*(header.end() - size));
  };
  auto need = [](uint8_t* found) {
    if (found) return found;
    throw std::invalid_argument("its headers must be eth, any vlan, ipv4 or ipv6, udp and vxlan");
  };
  auto byDefault = [](uint8_t& field, uint8_t value) { field = field ? field : value; };

  need(take(RTE_FLOW_ITEM_TYPE_ETH, eth::kSize));
  take(RTE_FLOW_ITEM_TYPE_VLAN, RTE_VLAN_HLEN, RTE_ETHER_TYPE_VLAN);
  if (uint8_t* ip = take(RTE_FLOW_ITEM_TYPE_IPV4, ipv4::kSize, RTE_ETHER_TYPE_IPV4)) {
    byDefault(ip[ipv4::kTtl], 64);
    byDefault(ip[ipv4::kProtocol], IPPROTO_UDP);
  } else {
    ip = need(take(RTE_FLOW_ITEM_TYPE_IPV6, ipv6::kSize, RTE_ETHER_TYPE_IPV6));
    byDefault(ip[ipv6::kHopLimit], 64);
    byDefault(ip[ipv6::kNextHeader], IPPROTO_UDP);
  }
  uint8_t* ports = need(take(RTE_FLOW_ITEM_TYPE_UDP, udp::kSize));
  if (loadBe16(ports + 2) == 0) storeBe16(ports + 2, port::kVxlan);
  byDefault(*need(take(RTE_FLOW_ITEM_TYPE_VXLAN, 8)), 0x08);
  return Encap(std::move(header));
}

bool Encap::apply(rte_mbuf* packet, bool startsAtIp) const {
  const uint8_t* old = rte_pktmbuf_mtod(packet, const uint8_t*);
  const unsigned oldSize = packet->data_len;
  if (packet->pkt_len + header_.size() > UINT16_MAX) return false;
  auto* frame = reinterpret_cast<uint8_t*>(rte_pktmbuf_prepend(packet, header_.size()));
  if (!frame) return false;
  std::copy(header_.begin(), header_.end(), frame);
  if (!network_) return true;

  auto hash = [&] {
    const Dissection d = dissect(old, oldSize, startsAtIp ? ipTypeOf(old, oldSize) : kEthernet);
    return hashOf(fiveTupleOf(d), d.link);
  };
  const unsigned length = packet->pkt_len;
  uint8_t* ip = frame + network_;
  if (*ip >> 4 == 6) {
    storeBe16(ip + ipv6::kPayloadLength, length - network_ - ipv6::kSize);
  } else {
    storeBe16(ip + ipv4::kTotalLength, length - network_);
    store<uint16_t>(ip + ipv4::kChecksum, 0);
    store<uint16_t>(ip + ipv4::kChecksum, ~foldSum(sumWords(ip, ipv4HeaderSize(ip))));
  }
  if (udp_) {
    if (loadBe16(frame + udp_) == 0) storeBe16(frame + udp_, encapPort(hash()));
    storeBe16(frame + udp_ + 4, length - udp_);
    store<uint16_t>(frame + udp_ + udp::kChecksum, 0);
  }
  if (gtp_) storeBe16(frame + gtp_ + 2, length - gtp_ - 8);
  if (flowId_ && frame[flowId_] == 0) frame[flowId_] = encapFlowId(hash());
  return true;
}

uint32_t encapHash(const std::vector<PackedItem>& pattern) {
  uint8_t macs[eth::kType] = {}, ip[ipv6::kSize] = {}, ports[4] = {};
  FiveTuple tuple;
  bool transport = false;
  for (size_t i = 0; i < pattern.size(); i++) {
    const PackedItem& item = pattern[i];
    auto copy = [&](auto& to) {
      if (item.spec) std::memcpy(to, item.spec.data, std::min(item.spec.size, sizeof to));
    };
    const uint8_t protocol = item.type == RTE_FLOW_ITEM_TYPE_UDP     ? IPPROTO_UDP
                             : item.type == RTE_FLOW_ITEM_TYPE_TCP   ? IPPROTO_TCP
                             : item.type == RTE_FLOW_ITEM_TYPE_SCTP  ? IPPROTO_SCTP
                             : item.type == RTE_FLOW_ITEM_TYPE_ICMP  ? IPPROTO_ICMP
                             : item.type == RTE_FLOW_ITEM_TYPE_ICMP6 ? int{IPPROTO_ICMPV6}
                                                                     : 0;
    if (item.type == RTE_FLOW_ITEM_TYPE_VOID || item.type == RTE_FLOW_ITEM_TYPE_VLAN) continue;
    if (item.type == RTE_FLOW_ITEM_TYPE_ETH && !tuple.addresses) {
      copy(macs);
    } else if (item.type == RTE_FLOW_ITEM_TYPE_IPV4 && !tuple.addresses) {
      copy(ip);
      tuple = {ip + ipv4::kSrc, 4, nullptr, ip[ipv4::kProtocol]};
    } else if (item.type == RTE_FLOW_ITEM_TYPE_IPV6 && !tuple.addresses) {
      copy(ip);
      tuple = {ip + ipv6::kSrc, 16, nullptr, ip[ipv6::kNextHeader]};
    } else if (protocol && tuple.addresses && !std::exchange(transport, true)) {
      copy(ports);
      tuple.protocol = protocol;
      if (hasPorts(protocol)) tuple.ports = ports;
    } else {
      throw FlowFailure(
          ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM, i, "it has no part in the encapsulation hash",
          "describe the packet by eth, then ipv4 or ipv6, then udp, tcp, sctp, icmp or icmp6");
    }
  }
  return hashOf(tuple, macs);
}

}  // namespace dpdk::flow
