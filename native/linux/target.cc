#include "linux/target.h"

#include <linux/rtnetlink.h>

namespace dpdk::kernel {
namespace {

// Returns what is unsupported about it, or null.
const char* classify(const Route& route, Target& target) {
  switch (route.type) {
    case RTN_UNICAST:
      if (route.encapsulates) return "an encapsulation";
      if (route.paths.empty()) return Target::kBareNexthop;
      target.kind = Target::kForward;
      return nullptr;
    case RTN_BLACKHOLE:
      target.kind = Target::kBlackhole;
      return nullptr;
    case RTN_UNREACHABLE:
      target.kind = Target::kUnreachable;
      return nullptr;
    case RTN_PROHIBIT:
      target.kind = Target::kProhibited;
      return nullptr;
    case RTN_LOCAL:
    case RTN_BROADCAST:
    case RTN_ANYCAST:
    case RTN_MULTICAST:
      return nullptr;
    case RTN_THROW:
      return "the type throw";
    default:
      return "an unknown type";
  }
}

}  // namespace

std::optional<Target> Target::choose(const Routes& routes, uint32_t table,
                                     const char*& unsupported) {
  for (uint32_t wanted : {uint32_t{RT_TABLE_LOCAL}, table}) {
    for (const Route& route : routes) {
      if (route.table != wanted) continue;
      Target target;
      std::copy_if(route.paths.begin(), route.paths.end(), std::back_inserter(target.paths),
                   [](const Path& path) { return !path.dead; });
      if (target.paths.empty() && !route.paths.empty()) continue;
      // Only Linux can tell which packets such a route is for, so it gets all of the prefix's.
      const char* narrowed = route.tos         ? "a type of service"
                             : route.fromDepth ? "a source prefix"
                                               : nullptr;
      unsupported = narrowed ? narrowed : classify(route, target);
      static std::atomic<uint64_t> numbered{1};
      target.firstPath = numbered.fetch_add(target.paths.size());
      for (const Path& path : target.paths) target.totalWeight += path.weight;
      if (route.mtu) target.mtu = route.mtu;
      target.source = route.source;
      target.essential = wanted == RT_TABLE_LOCAL || route.protocol == RTPROT_KERNEL;
      target.route = std::make_shared<Object>(Routes{route});
      return target;
    }
  }
  return std::nullopt;
}

}  // namespace dpdk::kernel
