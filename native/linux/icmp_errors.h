// The errors that a router owes a sender: RFC 792, RFC 1191, RFC 1812 (4.3.2) and RFC 4443.
#pragma once

#include <rte_mbuf.h>

#include "route/prefix.h"

namespace dpdk::kernel {

enum class IcmpError : uint8_t { kNoRoute, kUnreachable, kProhibited, kUnresolved, kTtl, kTooBig };

// Both take a frame that checkForwardable() has passed.

// No error answers another, or an IPv4 fragment other than the first.
bool deservesError(const rte_mbuf* packet, Family family);
// A frame to the packet's sender, with no MAC addresses yet and a TTL for the router to lower.
// Null when the packet's pool is empty.
rte_mbuf* makeError(const rte_mbuf* packet, Family family, IcmpError error, Address source,
                    uint32_t mtu);

}  // namespace dpdk::kernel
