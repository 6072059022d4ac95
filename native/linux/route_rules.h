// How a message changes the routes of one prefix. Linux lets several share a table and metric, and
// IPv4 and IPv6 have different ideas of what adding and deleting one means.
#pragma once

#include "linux/messages.h"

namespace dpdk::kernel {

// A message that the routes reflect already changes nothing, unless replacesOneOfSeveral().
void applyToRoutes(Routes& routes, const Update& update);
// For a route of a dump, which lists them in order. Returns whether its like was there.
bool appendToRoutes(Routes& routes, const Route& route, bool evenIfThere);
// Whether other routes than one could be what this message replaces.
bool replacesOneOfSeveral(const Routes& routes, const Update& update);
// IPv4 keeps routes apart by more than a Route holds, such as advmss or onlink. Whether this
// message could be about another route than the one that looks like it.
bool mayMeanATwin(const Routes& routes, const Update& update);

}  // namespace dpdk::kernel
