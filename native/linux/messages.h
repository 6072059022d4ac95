#pragma once

#include <linux/netlink.h>

#include "linux/objects.h"

namespace dpdk::kernel {

// What one rtnetlink message says.
struct Update {
  Subject subject;
  Key key;
  bool deleted = false;
  uint16_t flags = 0;  // NLM_F_*
  // Empty for an address or neighbour that exists but cannot be used.
  std::variant<std::monostate, Link, LocalAddress, Neighbour, Route> object;
  // An address with a peer may share its key with others.
  bool ambiguous = false;
};

// The message must lie whole in memory. Empty for one that is malformed or of no interest.
std::optional<Update> readUpdate(const nlmsghdr& message);
// The id that a message about a nexthop object names, or 0 for any other message.
uint32_t readNexthopId(const nlmsghdr& message);
// Whether it tells of a change of ignore_routes_with_linkdown, by which paths die or come back.
bool changesLinkDownRule(const nlmsghdr& message);

}  // namespace dpdk::kernel
