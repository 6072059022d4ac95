// Everything that differs between the supported DPDK releases.
#pragma once

// 22.11 declares these functions without C linkage, so their callers include this header first.
extern "C" {
#include <generic/rte_vect.h>
}

#include <rte_eal.h>
#include <rte_fib6.h>
#include <rte_version.h>

#include <cstdint>

namespace dpdk::compat {

#if RTE_VERSION >= RTE_VERSION_NUM(24, 11, 0, 0)
inline rte_ipv6_addr* ipv6(uint8_t* bytes) { return reinterpret_cast<rte_ipv6_addr*>(bytes); }
inline rte_ipv6_addr* ipv6Array(uint8_t* bytes) { return ipv6(bytes); }
#else
inline uint8_t* ipv6(uint8_t* bytes) { return bytes; }
inline auto ipv6Array(uint8_t* bytes) { return reinterpret_cast<uint8_t(*)[16]>(bytes); }
#endif

// On start net_tap copies up to two descriptors a queue into a message of fixed size, unchecked.
// The message holds only 8 before 24.11.
constexpr uint16_t kTapMaxQueues = RTE_MP_MAX_FD_NUM / 2;

}  // namespace dpdk::compat
