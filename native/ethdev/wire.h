// Two net_ring ports with crossed rings, so that what one sends the other receives.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace dpdk {

class Port;

// Whether the devargs are "net_ring_NAME,peer=net_ring_OTHER", which the driver itself lacks.
bool isWireEnd(const std::string& name, const std::string& devargs);
// These two need controlMutex(). The first returns a negative errno on failure, and the second
// follows the removal of any device.
int addWireEnd(const std::string& name, const std::string& devargs);
void forgetWireEnd(const std::string& name) noexcept;

// Puts frames of any length on the wire in one step, past the port's rules and MTU, so that the
// bursts in which an lcore finds them do not depend on timing. Returns how many there was room for.
size_t putOnWire(Port& port, uint16_t queue, const std::vector<std::string_view>& frames);

}  // namespace dpdk
