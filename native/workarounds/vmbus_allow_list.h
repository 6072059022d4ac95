#pragma once

namespace dpdk::workarounds {

// DPDK 22.11's VMBus has no allow-list, and takes every NIC that is bound for DPDK. This keeps its
// scan from seeing those that no devargs name. The bus's plug-in must have been loaded.
void hideUnnamedVmbusDevices();

}  // namespace dpdk::workarounds
