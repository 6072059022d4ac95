#include "route/forwarding_checks.h"

#include <netinet/in.h>

#include "packet/dissection.h"
#include "route/prefix.h"

namespace dpdk {
namespace {

Drop checkIpv4Address(uint32_t address) {
  unsigned first = address >> 24;
  if (address == UINT32_MAX) return Drop::kBroadcast;
  if (first >= 224 && first < 240) return Drop::kMulticast;
  if (address >> 16 == (169 << 8 | 254)) return Drop::kLinkLocal;
  return first == 0 || first == 127 || first >= 240 ? Drop::kMartian : Drop::kNone;
}

Drop checkIpv6Address(const uint8_t* address) {
  if (address[0] == 0xff) return Drop::kMulticast;
  if (loadBe16(address) >> 6 == 0xfe80 >> 6) return Drop::kLinkLocal;
  return readAddress(address) <= 1 ? Drop::kMartian : Drop::kNone;
}

// A group address is a reason of its own as a destination, and simply invalid as a source.
Drop combine(Drop destination, Drop source) {
  if (destination != Drop::kNone) return destination;
  return source == Drop::kBroadcast || source == Drop::kMulticast ? Drop::kMartian : source;
}

Drop checkIpv4(const uint8_t* ip, uint32_t contiguous, uint32_t size) {
  if (Drop fault = ipv4HeaderFault(ip, contiguous); fault != Drop::kNone) return fault;
  const uint32_t headerLength = ipv4HeaderSize(ip);
  if (foldSum(sumWords(ip, headerLength)) != 0xffff) return Drop::kBadChecksum;
  uint32_t length = loadBe16(ip + ipv4::kTotalLength);
  if (length < headerLength) return Drop::kBadLength;
  if (length > size) return Drop::kTruncated;
  return combine(checkIpv4Address(loadBe32(ip + ipv4::kDst)),
                 checkIpv4Address(loadBe32(ip + ipv4::kSrc)));
}

Drop checkIpv6(const uint8_t* ip, uint32_t contiguous, uint32_t size) {
  if (Drop fault = ipv6HeaderFault(ip, contiguous); fault != Drop::kNone) return fault;
  uint32_t payload = loadBe16(ip + ipv6::kPayloadLength);
  // That marks a jumbogram (RFC 2675), which no Ethernet link can carry.
  if (payload == 0 && ip[ipv6::kNextHeader] == IPPROTO_HOPOPTS) return Drop::kBadLength;
  if (ipv6::kSize + payload > size) return Drop::kTruncated;
  return combine(checkIpv6Address(ip + ipv6::kDst), checkIpv6Address(ip + ipv6::kSrc));
}

}  // namespace

// A tagged frame belongs to another link, and a router passes options and extension headers unread.
// So this takes only the checks of the IP header from the dissection.
Drop checkForwardable(FrameView frame) {
  if (frame.contiguous < eth::kSize) return Drop::kTruncated;
  uint16_t type = loadBe16(frame.data + eth::kType);
  if (!isIp(type)) return Drop::kNotIp;
  auto check = type == RTE_ETHER_TYPE_IPV4 ? checkIpv4 : checkIpv6;
  Drop drop =
      check(frame.data + eth::kSize, frame.contiguous - eth::kSize, frame.size - eth::kSize);
  if (drop != Drop::kNone || !(frame.data[eth::kDst] & RTE_ETHER_GROUP_ADDR)) return drop;
  auto mac = load<rte_ether_addr>(frame.data + eth::kDst);
  return rte_is_broadcast_ether_addr(&mac) ? Drop::kBroadcast : Drop::kMulticast;
}

}  // namespace dpdk
