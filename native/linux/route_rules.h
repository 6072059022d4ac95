// How a message changes the routes of one prefix. Linux lets several share a table and metric, and
// IPv4 and IPv6 have different ideas of what adding and deleting one means.
#pragma once

#include "linux/messages.h"

namespace dpdk::kernel {

// Applying a message that the routes reflect already changes nothing.
void applyToRoutes(Routes& routes, const Update& update);
// For a route of a dump, which lists them in order.
void appendToRoutes(Routes& routes, const Route& route);
// Whether other routes than one could be what this message replaces.
bool replacesOneOfSeveral(const Routes& routes, const Update& update);

}  // namespace dpdk::kernel
