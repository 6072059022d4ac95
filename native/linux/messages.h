#pragma once

#include <linux/netlink.h>

#include <functional>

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

using MessageVisitor = std::function<void(const nlmsghdr&)>;

// Visits those that lie whole in what one read of a socket gave.
void forEachMessage(const uint8_t* bytes, int size, const MessageVisitor& visit);

// The error number that both NLMSG_ERROR and NLMSG_DONE begin with.
int errorIn(const nlmsghdr& message);

// Whether a neighbour entry is Linux's own, and will be checked or resolved only once it is used.
bool awaitsUse(const nlmsghdr& entry);

// The message must lie whole in memory. Empty for one that is malformed or of no interest.
std::optional<Update> readUpdate(const nlmsghdr& message);
// The id that a message about a nexthop object names, or 0 for any other message.
uint32_t readNexthopId(const nlmsghdr& message);
// Whether it tells of a change of ignore_routes_with_linkdown, by which paths die or come back.
bool changesLinkDownRule(const nlmsghdr& message);

}  // namespace dpdk::kernel
