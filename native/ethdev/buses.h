// The buses other than PCI and the virtual one. Left alone, DPDK takes all that it finds on them.
#pragma once

#include <cstdint>

#include "ethdev/driver_care.h"

namespace dpdk {

bool isOnVmbus(const DeviceRequest& request);
// Stands for rte_dev_probe, which that bus lacks, and returns as it does.
int addVmbusDevice(const DeviceRequest& request);

// A net_netvsc port takes over the PCI function that has its MAC address. If this new port is such
// a function, this waits until that has happened and returns true, or removes it and throws.
bool giveToNetvsc(uint16_t id);

}  // namespace dpdk
