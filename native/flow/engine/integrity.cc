#include "flow/engine/integrity.h"

#include <rte_ether.h>

#include <algorithm>

#include "packet/checksums.h"
#include "packet/source_route.h"

namespace dpdk::flow {
namespace {

enum Check : uint32_t {
  kPacketOk = 1,
  kL2Ok = 2,
  kL3Ok = 4,
  kL4Ok = 8,
  kIpv4ChecksumOk = 0x20,
  kL4ChecksumOk = 0x40,
  kL3LengthOk = 0x80,
};

// The message is `size` bytes, all in the packet.
uint32_t checkTransport(const rte_mbuf* packet, uint64_t bits, const uint8_t* ip,
                        const uint8_t* upper, uint8_t protocol, unsigned size) {
  const unsigned offset = upper - rte_pktmbuf_mtod(packet, const uint8_t*);
  bool wellFormed = true;
  if (bits & has::kSctp) {
    return sctpChecksum(packet, offset, size) == load<uint32_t>(upper + 8) ? kL4Ok | kL4ChecksumOk
                                                                           : 0;
  } else if (bits & has::kUdp) {
    const unsigned length = loadBe16(upper + 4);
    if (length < udp::kSize || length > size) return 0;
    size = length;
    // Only over IPv4 may UDP go without a checksum.
    if (load<uint16_t>(upper + udp::kChecksum) == 0)
      return bits & has::kIpv4 ? kL4Ok | kL4ChecksumOk : 0;
  } else if (bits & has::kTcp) {
    const unsigned header = (upper[tcp::kDataOffset] >> 4) * 4;
    wellFormed = header >= tcp::kSize && header <= size;
  } else if (!(bits & (has::kIcmp | has::kIcmp6))) {
    return 0;
  }
  uint64_t sum = sumBytes(packet, offset, size);
  if (!(bits & has::kIcmp)) {
    sum += rte_cpu_to_be_16(protocol) + rte_cpu_to_be_16(size);
    const uint8_t* destination = finalDestination(ip, upper, kFlowDialect);
    sum += bits & has::kIpv4 ? sumWords(ip + ipv4::kSrc, 4) + sumWords(destination, 4)
                             : sumWords(ip + ipv6::kSrc, 16) + sumWords(destination, 16);
  }
  return foldSum(sum) != 0xffff ? 0 : wellFormed ? kL4Ok | kL4ChecksumOk : kL4ChecksumOk;
}

}  // namespace

uint32_t checkIntegrity(const rte_mbuf* packet, const Headers& headers, unsigned level) {
  const uint64_t bits = headers.present >> level * has::kInnerShift;
  const uint8_t* const* at = headers.at + level * kInner;
  uint32_t passed = 0;
  if (bits & has::kEth) {
    const uint16_t type = loadBe16(bits & has::kSecondVlan ? at[kSecondVlan] + 2
                                   : bits & has::kVlan     ? at[kVlan] + 2
                                                           : at[kEth] + eth::kType);
    if (isVlan(type) && !(bits & has::kSecondVlan)) return 0;
    passed = kL2Ok;
    if (!(bits & has::kIp) && !isIp(type)) passed |= kPacketOk;
  }
  if (!(bits & has::kIp)) return passed;

  const uint8_t *ip = at[kL3], *upper = at[kL4];
  const bool isIpv4 = bits & has::kIpv4;
  const unsigned length = ipLength(ip), headerSize = upper - ip;
  const unsigned offset = ip - rte_pktmbuf_mtod(packet, const uint8_t*);
  unsigned room = packet->pkt_len - offset;
  if (level == 1)
    room = std::min<unsigned>(room, ipLength(headers.at[kL3]) - (ip - headers.at[kL3]));
  if (isIpv4 && headerSize <= room) {
    // Options may go on in the next mbuf.
    const uint64_t sum =
        headerSize == ipv4::kSize ? sumWords(ip, headerSize) : sumBytes(packet, offset, headerSize);
    if (foldSum(sum) == 0xffff) passed |= kIpv4ChecksumOk;
  }
  if (length < headerSize || length > room) return passed;
  passed |= kL3LengthOk;
  if (isIpv4 ? passed & kIpv4ChecksumOk : !(bits & has::kCutExtension)) passed |= kL3Ok;

  const uint8_t protocol = headers.protocol[level];
  const bool checkable =
      !(bits & has::kFragment) &&
      (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP ||
       protocol == (isIpv4 ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6}));
  if (checkable) passed |= checkTransport(packet, bits, ip, upper, protocol, length - headerSize);
  return (passed & kL3Ok) && (!checkable || (passed & kL4Ok)) ? passed | kPacketOk : passed;
}

}  // namespace dpdk::flow
