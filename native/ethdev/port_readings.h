// A port's link and counters as users see them: the driver's, with what it gets wrong put right.
#pragma once

#include "ethdev/port.h"

namespace dpdk {

// These take the port's lock. A speed that is unknown, or of a link that is down, is zero.
rte_eth_link readLink(Port& port);
rte_eth_stats readCounters(Port& port);
// With that lock, and with DriverCare::steadyCounters().
rte_eth_stats amendedCounters(Port& port);

}  // namespace dpdk
