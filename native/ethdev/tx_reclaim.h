// Gets sent mbufs back from an idle Tx queue. Most NICs free them only when the ring comes round.
#pragma once

#include <chrono>
#include <cstdint>

namespace dpdk {

class Port;
struct Device;
struct PortConfig;

// The most that can wait there.
uint32_t mbufsInTxRings(const Device& device, const PortConfig& config);

// A queue is first looked at when it has been idle for the shortest pause. What was still on its
// way then is left to later looks, each after a pause this many times longer.
constexpr std::chrono::milliseconds kShortestReclaimPause{4}, kLongestReclaimPause{1024};
constexpr unsigned kReclaimBackoff = 4;

// For the queue's one user. Returns false when the driver has no way, or holds nothing.
bool reclaimSent(const Port& port, uint16_t queue) noexcept;
// Has the chore thread do that for a while, to each Tx queue of the port that nobody has claimed.
void reclaimSentLater(const Port& port) noexcept;

// The driver's part, which PortFilter::reclaim calls.
bool driverReclaim(uint16_t port, uint16_t queue) noexcept;

}  // namespace dpdk
