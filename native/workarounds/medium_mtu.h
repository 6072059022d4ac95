// net_af_packet, and net_tap in 22.11, report a largest frame of some 1,500 bytes whatever their
// interface carries, and ethdev then refuses a larger MTU. Its own calls of rte_eth_dev_info_get
// are patched to report more.
#pragma once

#include <rte_ethdev.h>

namespace dpdk::workarounds {

// Lifts the limit for the driver that `info` names, and in `info` too.
void allowJumboFrames(rte_eth_dev_info& info);

}  // namespace dpdk::workarounds
