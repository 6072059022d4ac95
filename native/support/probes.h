#pragma once

namespace dpdk {

// Guards each test that tracing and capturing leave on the packet path. The bench builds an addon
// without them, to show what they cost while idle.
#ifdef NODE_DPDK_WITHOUT_PROBES
inline constexpr bool kProbes = false;
#else
inline constexpr bool kProbes = true;
#endif

}  // namespace dpdk
