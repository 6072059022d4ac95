// net_af_packet has Linux join IPv4 fragments, into frames too long for its ring, and the socket
// cannot be told otherwise later. So the driver's import of setsockopt is pointed here.
#pragma once

namespace dpdk::workarounds {

// After the EAL has loaded the driver, and before it has a device.
void keepAfPacketFragments();

}  // namespace dpdk::workarounds
