#include "linux/icmp_errors.h"

#include <netinet/in.h>
#include <rte_ip.h>

#include "packet/segments.h"
#include "route/rewrite.h"

namespace dpdk::kernel {
namespace {

constexpr unsigned kIcmpSize = 8, kTtl = 64 + 1;
// The least that every host and link must take.
constexpr unsigned kLongestError[] = {576, 1280};
constexpr uint8_t kInternetworkControl = 0xc0;

struct TypeAndCode {
  uint8_t type, code;
};
// By IcmpError and family. An unreachable route is answered as Linux answers it.
constexpr TypeAndCode kKinds[][2] = {
    {{3, 0}, {1, 0}}, {{3, 1}, {1, 0}},  {{3, 13}, {1, 1}},
    {{3, 1}, {1, 3}}, {{11, 0}, {3, 0}}, {{3, 4}, {2, 0}},
};

bool isIcmpQuery(uint8_t type) {
  return type == 0 || (type >= 8 && type <= 10) || (type >= 13 && type <= 18);
}

bool isIcmp6Query(uint8_t type) {
  constexpr uint8_t kFirstInformational = 128, kRedirect = 137;
  return type >= kFirstInformational && type != kRedirect;
}

void storeBe16(uint8_t* at, uint16_t value) { store(at, rte_cpu_to_be_16(value)); }

void finishIpv4(uint8_t* ip, const uint8_t* culprit, const uint8_t* source, unsigned payload) {
  ip[0] = 0x45;
  ip[1] = kInternetworkControl;
  storeBe16(ip + ipv4::kTotalLength, ipv4::kSize + payload);
  // Its id is zero, which only a packet that cannot be fragmented may have (RFC 6864).
  storeBe16(ip + ipv4::kFragment, RTE_IPV4_HDR_DF_FLAG);
  ip[ipv4::kTtl] = kTtl;
  ip[ipv4::kProtocol] = IPPROTO_ICMP;
  std::memcpy(ip + ipv4::kSrc, source, 4);
  std::memcpy(ip + ipv4::kDst, culprit + ipv4::kSrc, 4);
  store<uint16_t>(ip + ipv4::kChecksum, ~rte_raw_cksum(ip, ipv4::kSize));
  store<uint16_t>(ip + ipv4::kSize + 2, ~rte_raw_cksum(ip + ipv4::kSize, payload));
}

void finishIpv6(uint8_t* ip, const uint8_t* culprit, const uint8_t* source, unsigned payload) {
  ip[0] = 0x60;
  storeBe16(ip + ipv6::kPayloadLength, payload);
  ip[ipv6::kNextHeader] = IPPROTO_ICMPV6;
  ip[ipv6::kHopLimit] = kTtl;
  std::memcpy(ip + ipv6::kSrc, source, 16);
  std::memcpy(ip + ipv6::kDst, culprit + ipv6::kSrc, 16);
  const uint64_t sum = uint64_t{rte_raw_cksum(ip + ipv6::kSrc, 32 + payload)} +
                       rte_cpu_to_be_16(payload) + RTE_BE16(IPPROTO_ICMPV6);
  store<uint16_t>(ip + ipv6::kSize + 2, ~foldSum(sum));
}

}  // namespace

bool deservesError(const rte_mbuf* packet, Family family) {
  const Dissection d = dissect(packet);
  // RFC 1812 (4.3.2.7) spares later fragments. RFC 4443 (2.4) does not.
  if (d.continuation) return family == kIpv6;
  if (d.protocol != (family == kIpv4 ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6})) return true;
  return d.hasUpper(1) && (family == kIpv4 ? isIcmpQuery : isIcmp6Query)(*d.upper);
}

rte_mbuf* makeError(const rte_mbuf* packet, Family family, IcmpError error, Address source,
                    uint32_t mtu) {
  const unsigned ipSize = family == kIpv4 ? ipv4::kSize : ipv6::kSize;
  const unsigned headers = eth::kSize + ipSize + kIcmpSize;
  rte_mbuf* answer = rte_pktmbuf_alloc(packet->pool);
  if (!answer || rte_pktmbuf_tailroom(answer) < headers + ipSize) {
    rte_pktmbuf_free(answer);
    return nullptr;
  }
  const uint8_t* culprit = frameOf(packet) + eth::kSize;
  const unsigned quoted =
      std::min({ipLengthOf(frameOf(packet), family), kLongestError[family] - ipSize - kIcmpSize,
                rte_pktmbuf_tailroom(answer) - headers});
  auto* frame = reinterpret_cast<uint8_t*>(rte_pktmbuf_append(answer, headers + quoted));
  std::memset(frame, 0, headers);
  const void* quote = rte_pktmbuf_read(packet, eth::kSize, quoted, frame + headers);
  if (quote != frame + headers) std::memcpy(frame + headers, quote, quoted);

  storeBe16(frame + eth::kType, family == kIpv4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6);
  uint8_t *ip = frame + eth::kSize, *icmp = ip + ipSize;
  const TypeAndCode kind = kKinds[static_cast<unsigned>(error)][family];
  icmp[0] = kind.type;
  icmp[1] = kind.code;
  if (error == IcmpError::kTooBig) storeBe16(icmp + 6, mtu);
  uint8_t from[16];
  writeAddress(source, from);
  (family == kIpv4 ? finishIpv4 : finishIpv6)(ip, culprit, from, kIcmpSize + quoted);
  return answer;
}

}  // namespace dpdk::kernel
