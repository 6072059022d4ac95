// A port's counters, and frames by copy.
#include "eal/handle_binding.h"
#include "eal/log.h"
#include "ethdev/driver_care.h"
#include "ethdev/frames.h"
#include "ethdev/port.h"
#include "ethdev/port_readings.h"
#include "ethdev/wire.h"

namespace dpdk {
namespace {

using PortId = std::shared_ptr<Port>;
using Frames = std::vector<std::string_view>;

struct PortCounters {
  uint64_t rxPackets, rxBytes, rxErrors, rxMissed, rxNoMbuf, txPackets, txBytes, txErrors;
  CROSSES(rxPackets, rxBytes, rxErrors, rxMissed, rxNoMbuf, txPackets, txBytes, txErrors)
};

struct OffloadReading {
  uint64_t inDriver, inSoftware;
  CROSSES(inDriver, inSoftware)
};

PortCounters basicCounters(const rte_eth_stats& stats) {
  return {stats.ipackets,  stats.ibytes,   stats.ierrors, stats.imissed,
          stats.rx_nombuf, stats.opackets, stats.obytes,  stats.oerrors};
}

PortCounters readStats(PortId port) { return basicCounters(readCounters(*port)); }

Dictionary<uint64_t> readXstats(PortId port) {
  auto guard = port->lockEvenIfFaulty("xstats");
  const bool well = port->health().well();
  if (well && !port->hasCounters()) return {};
  auto steady = port->care().steadyCounters();
  // Every driver's list starts with these, but without what it fails to count.
  const PortCounters basic = basicCounters(amendedCounters(*port));
  Dictionary<uint64_t> named;
  named.assign({{"rx_good_packets", basic.rxPackets},
                {"tx_good_packets", basic.txPackets},
                {"rx_good_bytes", basic.rxBytes},
                {"tx_good_bytes", basic.txBytes},
                {"rx_missed_errors", basic.rxMissed},
                {"rx_errors", basic.rxErrors},
                {"tx_errors", basic.txErrors},
                {"rx_mbuf_allocation_errors", basic.rxNoMbuf}});
  if (!well || !port->care().hasOwnXstats()) return named;
  int count = std::max(0, rte_eth_xstats_get_names(port->id(), nullptr, 0));
  std::vector<rte_eth_xstat_name> names(count);
  std::vector<rte_eth_xstat> values(count);
  LogScope log;
  std::string what = text("cannot read the counters of ", port->label());
  log.check(rte_eth_xstats_get_names(port->id(), names.data(), count), "rte_eth_xstats_get_names",
            what);
  int filled = rte_eth_xstats_get(port->id(), values.data(), count);
  log.check(filled > count ? -EAGAIN : filled, "rte_eth_xstats_get", what);
  // By place, as net_vhost starts its ids again with each queue.
  for (int i = named.size(); i < filled; i++) named.emplace_back(names[i].name, values[i].value);
  return named;
}

void resetStats(PortId port) {
  auto guard = port->lock("resetStats");
  offloadCounts[port->id()].reset();
  auto steady = port->care().steadyCounters();
  port->rxDiscarded() = 0;
  port->rxMissed() = 0;
  port->forgetEarlierStats();
  port->care().resetStats(port->device());
  if (!port->hasCounters() || !port->care().hasOwnXstats()) return;
  LogScope().check(rte_eth_xstats_reset(port->id()), "rte_eth_xstats_reset",
                   text("cannot reset the counters of ", port->label()));
}

const Binding binding([](Addon& addon) {
  addon.define("portStats(port)", readStats);
  addon.define("portXstats(port)", readXstats);
  addon.define("portResetStats(port)", resetStats);

  addon.define("portOffloadStats(port)", [](PortId port) {
    auto guard = port->lockEvenIfFaulty("offloadStats");
    return OffloadReading{offloadCounts[port->id()].inDriver, offloadCounts[port->id()].inSoftware};
  });

  addon.define("portSend(port, frames, settings)",
               [](PortId port, Frames frames, SendSettings settings) {
                 return sendFrames(*port, frames, settings);
               });
  addon.define("putOnWire(port, frames, queue)", [](PortId port, Frames frames, uint16_t queue) {
    return putOnWire(*port, queue, frames);
  });
  addon.define("portReceive(port, queue, max)",
               [](PortId port, uint16_t queue, Within<uint32_t, 1, 65536> max) {
                 return receiveFrames(*port, queue, max);
               });
});

}  // namespace
}  // namespace dpdk
