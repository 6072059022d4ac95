#pragma once

#include "linux/objects.h"

namespace dpdk::kernel {

// What to do with the packets of a prefix: the route that Linux would choose, made ready for
// lcores.
struct Target {
  enum Kind : uint8_t { kForward, kLinux, kBlackhole, kUnreachable, kProhibited };

  static constexpr char kBareNexthop[] = "a nexthop object while net.ipv4.nexthop_compat_mode is 0";

  // Empty when no route of the prefix is in force. `unsupported` is set to what kept one from being
  // followed, if anything did.
  static std::optional<Target> choose(const Routes& routes, uint32_t table,
                                      const char*& unsupported);

  // A FIB stores the address in place of a MAC, with a number that is no port.
  Hop hop() const { return reinterpret_cast<uintptr_t>(this) | Hop{0xfffe} << 48; }
  static Target* of(Hop hop) {
    return hop == kNoHop ? nullptr : reinterpret_cast<Target*>(hop << 16 >> 16);
  }

  Kind kind = kLinux;
  uint32_t mtu = UINT32_MAX;
  std::vector<Path> paths;  // those alive
  uint64_t totalWeight = 0;
  // The paths are numbered from this, and no others ever get their numbers.
  uint64_t firstPath = 0;
  Address source = 0;
  // Local and connected routes, without which no daemon could mend a full table.
  bool essential = false;
  Value route;  // a list of just the one
};

}  // namespace dpdk::kernel
