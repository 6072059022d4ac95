// Offsets of header fields, from the start of their header.
#pragma once

namespace dpdk {

namespace eth {
constexpr unsigned kDst = 0, kSrc = 6, kType = 12, kSize = 14;
}

namespace ipv4 {
constexpr unsigned kTotalLength = 2, kId = 4, kFragment = 6, kTtl = 8, kProtocol = 9,
                   kChecksum = 10, kSrc = 12, kDst = 16;
constexpr unsigned kSize = 20;
}  // namespace ipv4

namespace ipv6 {
constexpr unsigned kPayloadLength = 4, kNextHeader = 6, kHopLimit = 7, kSrc = 8, kDst = 24;
constexpr unsigned kSize = 40;
}  // namespace ipv6

namespace tcp {
constexpr unsigned kSequence = 4, kAcknowledgement = 8, kDataOffset = 12, kFlags = 13, kWindow = 14,
                   kChecksum = 16, kSize = 20;
}

namespace udp {
constexpr unsigned kLength = 4, kChecksum = 6, kSize = 8;
}

namespace sctp {
constexpr unsigned kChecksum = 8, kSize = 12;
}

}  // namespace dpdk
