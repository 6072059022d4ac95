// The headers that carry another packet: tunnels over IP, and PPPoE and MPLS, which come before it.
// lib/packet/tunnels.ts has those that a Packet enters.
#pragma once

#include "packet/dissection.h"

namespace dpdk {

namespace port {
constexpr uint16_t kVxlan = 4789, kGeneve = 6081, kGtpUser = 2152, kGtpControl = 2123, kMpls = 6635,
                   kEsp = 4500;
}

constexpr unsigned kMplsLabelSize = 4, kMaxMplsLabels = 16;
// The first four bytes of NVGRE (RFC 7637), which is GRE with only a key, carrying Ethernet.
constexpr uint32_t kNvgreStart = 0x20000000u | kEthernet;

inline bool isMpls(uint16_t type) {
  return type == RTE_ETHER_TYPE_MPLS || type == RTE_ETHER_TYPE_MPLSM;
}

struct Tunnel {
  enum Kind : uint8_t {
    kNone,
    kPppoeDiscovery,
    kPppoeSession,
    kMpls,  // a stack of labels
    kIpInIp,
    kGre,
    kVxlan,
    kGeneve,
    kGtp,
    kUdpMpls,  // it has no header of its own, and carries a kMpls
    kUdpEsp,
  };

  Kind kind = kNone;
  const uint8_t* header = nullptr;  // its fixed part is whole
  // Past the header and its options, so maybe past the bytes. Null if that cannot be told.
  const uint8_t* inner = nullptr;
  // The EtherType of what starts at `inner`, or 0 if that is unknown or cut off.
  uint16_t type = 0;
};

// Each of these is given the bytes from its header to the end of what carries that.
namespace steps {

// A header with `fixed` bytes, and `length` with its options.
inline Tunnel over(Tunnel::Kind kind, const uint8_t* at, size_t size, size_t fixed, size_t length,
                   uint16_t type) {
  if (size < fixed) return {};
  return {kind, at, at + length, length <= size ? type : uint16_t{0}};
}

// RFC 2516. The PPP protocol follows the six bytes of the header.
inline Tunnel overPppoeSession(const uint8_t* at, size_t size) {
  const uint16_t protocol = size >= 8 ? loadBe16(at + 6) : 0;
  return over(Tunnel::kPppoeSession, at, size, 6, 8,
              protocol == 0x21   ? RTE_ETHER_TYPE_IPV4
              : protocol == 0x57 ? RTE_ETHER_TYPE_IPV6
                                 : 0);
}

// RFC 3032. Without a bottom label, `inner` is past the last whole one.
inline Tunnel overMpls(const uint8_t* at, size_t size) {
  const size_t most = std::min<size_t>(size, kMaxMplsLabels * kMplsLabelSize);
  size_t length = 0;
  bool bottom = false;
  for (; !bottom && length + kMplsLabelSize <= most; length += kMplsLabelSize)
    bottom = at[length + 2] & 1;
  return over(Tunnel::kMpls, at, size, kMplsLabelSize, length,
              bottom ? ipTypeOf(at + length, size - length) : 0);
}

// RFC 2784 and 2890. The routing bit, and any version but 0, mean another layout.
inline Tunnel overGre(const uint8_t* at, size_t size) {
  if (size < 4) return {};
  return over(Tunnel::kGre, at, size, 4, 4 + 4 * __builtin_popcount(at[0] & 0xb0),
              loadBe16(at) & 0x4007 ? 0 : loadBe16(at + 2));
}

// RFC 8926.
inline Tunnel overGeneve(const uint8_t* at, size_t size) {
  if (size < 8) return {};
  return over(Tunnel::kGeneve, at, size, 8, 8 + (at[0] & 0x3f) * 4, loadBe16(at + 2));
}

// 3GPP TS 29.281.
inline Tunnel overGtp(const uint8_t* at, size_t size, bool userPlane) {
  if (size < 8) return {};
  const Tunnel cut{Tunnel::kGtp, at};
  size_t length = 8;
  // Only in version 1 do the low flags announce more fields.
  if (at[0] >> 5 == 1 && (at[0] & 7)) {
    if ((length += 4) > size) return cut;
    while ((at[0] & 4) && at[length - 1] != 0) {
      if (length == size || at[length] == 0) return cut;
      length += at[length] * 4;
      if (length > size) return cut;
    }
  }
  return over(Tunnel::kGtp, at, size, 8, length,
              userPlane && at[1] == 0xff ? ipTypeOf(at + length, size - length) : 0);
}

inline Tunnel overUdp(uint16_t destination, const uint8_t* at, size_t size) {
  switch (destination) {
    case port::kVxlan:
      return over(Tunnel::kVxlan, at, size, 8, 8, kEthernet);
    case port::kGeneve:
      return overGeneve(at, size);
    case port::kGtpUser:
    case port::kGtpControl:
      return overGtp(at, size, destination == port::kGtpUser);
    case port::kMpls:
      return over(Tunnel::kUdpMpls, at, size, kMplsLabelSize, 0, RTE_ETHER_TYPE_MPLS);
    case port::kEsp:
      // Zeros in place of the SPI mark an IKE message (RFC 3948).
      if (size < 8 || load<uint32_t>(at) == 0) return {};
      return over(Tunnel::kUdpEsp, at, size, 8, 8, 0);
    default:
      return {};
  }
}

inline Tunnel overIp(uint8_t protocol, const uint8_t* at, size_t size) {
  switch (protocol) {
    case IPPROTO_UDP:
      if (size < udp::kSize) return {};
      return overUdp(loadBe16(at + 2), at + udp::kSize, size - udp::kSize);
    case IPPROTO_GRE:
      return overGre(at, size);
    case IPPROTO_IPIP:
      return over(Tunnel::kIpInIp, at, size, 0, 0, RTE_ETHER_TYPE_IPV4);
    case IPPROTO_IPV6:
      return over(Tunnel::kIpInIp, at, size, 0, 0, RTE_ETHER_TYPE_IPV6);
    default:
      return {};
  }
}

inline Tunnel overLink(uint16_t type, const uint8_t* at, size_t size) {
  if (isMpls(type)) return overMpls(at, size);
  if (type == RTE_ETHER_TYPE_PPPOE_SESSION) return overPppoeSession(at, size);
  if (type == RTE_ETHER_TYPE_PPPOE_DISCOVERY)
    return over(Tunnel::kPppoeDiscovery, at, size, 6, 6, 0);
  return {};
}

}  // namespace steps

// The tunnel at which a dissection ends, if any. What it carries has the same `end`.
__rte_always_inline Tunnel tunnelOf(const Dissection& d) {
  if (!d.version) return steps::overLink(d.type, d.network, d.end - d.network);
  return d.hasUpper(0) ? steps::overIp(d.protocol, d.upper, d.end - d.upper) : Tunnel{};
}

}  // namespace dpdk
