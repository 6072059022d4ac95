// The Linux interface behind a virtual port, by its index in this thread's network namespace.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace dpdk {

// Whether it is up and has a carrier. Nothing where Linux does not say.
std::optional<bool> interfaceIsRunning(unsigned index);
bool interfaceIsVeth(unsigned index);
std::optional<int> interfaceMtu(const std::string& name);
// Returns zero or a negative errno.
int setInterfaceMtu(unsigned index, uint16_t mtu);

// Whether it is a tap or tun of which some process has a queue open.
bool tapIsOpen(const char* name);

// What Linux has dropped on the way out of the interface of this name. It takes the descriptor of
// a namespace to look in, or a negative number for this thread's.
std::optional<uint64_t> txDropsOf(const char* name, int space) noexcept;

}  // namespace dpdk
