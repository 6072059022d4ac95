// A bond's members for JavaScript.
#include <rte_errno.h>

#include "eal/handle_binding.h"
#include "ethdev/bond/bond_care.h"

namespace dpdk {
namespace {

// Returns whether that changed anything. A virtual function may be refused, and still be of use.
bool setAllMulticast(Port& port, bool on) {
  const auto guard = port.lock("bond");
  const Quirks& quirks = port.device().quirks;
  const uint16_t id = port.id();
  if (quirks.tap || quirks.ignoresMac || (rte_eth_allmulticast_get(id) == 1) == on) return false;
  const int result = on ? rte_eth_allmulticast_enable(id) : rte_eth_allmulticast_disable(id);
  if (result == 0) return true;
  port.requireWell("bond");
  if (result != -ENOTSUP) {
    rte_log(RTE_LOG_WARNING, RTE_LOGTYPE_EAL, "%s cannot change its all-multicast mode: %s\n",
            port.label().c_str(), rte_strerror(-result));
  }
  return false;
}

using PortId = std::shared_ptr<Port>;

const Binding binding([](Addon& addon) {
  addon.define("bondCheck(port)", [](PortId port) { Bond::requireFree(*port); });
  addon.define("bondUsualMtu(port)", [](PortId port) { return port->device().defaultMtu; });
  addon.define("bondAllMulticast(port, on)",
               [](PortId port, bool on) { return setAllMulticast(*port, on); });
  addon.define("bondAdd(bond, port)", [](PortId bond, PortId port) {
    return inBackground([self = bondOf(*bond), port] { self->add(port); });
  });
  addon.define("bondRemove(bond, port)", [](PortId bond, PortId port) {
    return inBackground([self = bondOf(*bond), port] { self->remove(*port); });
  });
  addon.define("bondMembers(bond)", [](PortId bond) {
    auto guard = bond->lock("memberStates");
    return bondOf(*bond)->states();
  });
});

}  // namespace

}  // namespace dpdk
