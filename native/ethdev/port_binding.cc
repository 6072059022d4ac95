// Adding, starting and stopping ports, and their settings.
#include <cstring>

#include "eal/handle_binding.h"
#include "eal/log.h"
#include "ethdev/capture_file.h"
#include "ethdev/default_mtu.h"
#include "ethdev/device_namespace.h"
#include "ethdev/flags_binding.h"
#include "ethdev/port.h"
#include "ethdev/port_readings.h"
#include "ethdev/probe.h"
#include "support/waker.h"

namespace dpdk {
namespace {

using PortId = std::shared_ptr<Port>;

struct RssSettings {
  Flags<RssType> types;
  std::optional<std::vector<uint8_t>> key;
  std::optional<std::vector<uint16_t>> reta;
  CROSSES(types, key, reta)

  RssConfig config() const {
    return {types.bits, key.value_or(std::vector<uint8_t>()),
            reta.value_or(std::vector<uint16_t>())};
  }
};

struct PortSettings {
  uint16_t rxQueues, txQueues;
  Within<uint16_t, 1> rxDescriptors, txDescriptors;
  std::optional<Within<uint16_t, RTE_ETHER_MIN_MTU / 2>> mtu;
  Flags<RxOffload> rxOffloads;
  Flags<TxOffload> txOffloads;
  std::optional<RssSettings> rss;
  bool rxInterrupts;
  CROSSES(rxQueues, txQueues, rxDescriptors, txDescriptors, mtu, rxOffloads, txOffloads, rss,
          rxInterrupts)

  PortConfig config() const {
    return {rxQueues,
            txQueues,
            rxDescriptors,
            txDescriptors,
            mtu,
            rxOffloads.bits,
            txOffloads.bits,
            rss ? std::optional(rss->config()) : std::nullopt,
            rxInterrupts};
  }
};

// What the driver made of the settings.
struct PortStarted {
  uint16_t rxDescriptors, txDescriptors;
  bool rxInterrupts;
  CROSSES(rxDescriptors, txDescriptors, rxInterrupts)
};

// A driver may have Rx interrupts and still be unable to set them up, as for want of vectors.
PortConfig startAsFarAsPossible(Port& port, PortConfig config, std::shared_ptr<Mempool> pool) {
  if (port.device().quirks.noRxInterrupts) config.rxInterrupts = false;
  try {
    return port.start(config, pool);
  } catch (const Failure&) {
    if (!config.rxInterrupts) throw;
  }
  config.rxInterrupts = false;
  config.rxInterruptsRefused = true;
  return port.start(config, pool);
}

struct DescriptorLimits {
  uint16_t min, max, align;
  CROSSES(min, max, align)
};

struct PortInfo {
  uint16_t id;
  std::string name, driver;
  int socket;
  uint32_t maxRxQueues, maxTxQueues, minMtu, maxMtu;
  DescriptorLimits rxDescriptors, txDescriptors;
  Flags<RxOffload> rxOffloads;
  Flags<TxOffload> txOffloads;
  Flags<RssType> rssTypes;
  uint32_t rssKeySize, retaSize;
  CROSSES(id, name, driver, socket, maxRxQueues, maxTxQueues, minMtu, maxMtu, rxDescriptors,
          txDescriptors, rxOffloads, txOffloads, rssTypes, rssKeySize, retaSize)
};

PortInfo portInfo(PortId port) {
  auto guard = port->lockEvenIfFaulty("info");
  const Device& device = port->device();
  const rte_eth_dev_info& info = device.info;
  char name[RTE_ETH_NAME_MAX_LEN] = "";
  rte_eth_dev_get_name_by_port(device.id, name);
  auto limits = [](const rte_eth_desc_lim& given) {
    return DescriptorLimits{given.nb_min, given.nb_max, given.nb_align};
  };
  return {device.id,
          name,
          info.driver_name,
          rte_eth_dev_socket_id(device.id),
          info.max_rx_queues,
          info.max_tx_queues,
          info.min_mtu,
          maxMtu(info),
          limits(info.rx_desc_lim),
          limits(info.tx_desc_lim),
          {info.rx_offload_capa},
          {info.tx_offload_capa},
          {info.flow_type_rss_offloads},
          rssKeySize(device),
          info.reta_size};
}

const Binding lifecycle([](Addon& addon) {
  addon.define("inspectCapture(path, looped)", [](std::string path, bool looped) {
    return inBackground([=] { return inspectCapture(path, looped); });
  });

  addon.define("probe(request)", [](DeviceRequest request) {
    return inBackground([=] {
      std::vector<Opened<Port>> ports;
      for (const auto& port : probe(request)) ports.push_back(own(port));
      return ports;
    });
  });

  addon.define("makeDeviceNamespace(device)", makeDeviceNamespace);
  addon.define("forgetDeviceNamespace(device)", forgetDeviceNamespace);
  addon.define("portInfo(port)", portInfo);

  addon.define("portStart(port, settings, pool)",
               [](PortId port, PortSettings settings, std::shared_ptr<Mempool> pool) {
                 return inBackground([=] {
                   const PortConfig taken = startAsFarAsPossible(*port, settings.config(), pool);
                   return PortStarted{taken.rxDescriptors, taken.txDescriptors, taken.rxInterrupts};
                 });
               });
  addon.define("portStop(port)",
               [](PortId port) { return inBackground([port] { port->stop(); }); });

  addon.define("portRemoved(port)", [](PortId port) {
    auto guard = port->lockEvenIfFaulty("removed");
    return port->removed();
  });
});

const Binding faults([](Addon& addon) {
  addon.define("watchHealth(wake)",
               [](Callback<void()> wake) { setHealthWaker(wakerOf(wake, "node-dpdk health")); });
  addon.define("portCondition(port)", [](PortId port) { return port->health().condition(); });
  addon.define("portRecover(port, rss)", [](PortId port, std::optional<RssSettings> rss) {
    return inBackground([=] { port->recover(rss ? std::optional(rss->config()) : std::nullopt); });
  });
  addon.define("portGiveUp(port)",
               [](PortId port) { return inBackground([port] { port->giveUp(); }); });

  // A close cannot fail half way, so the driver's refusal to stop has to come before it.
  addon.define("portStopToClose(port)", [](PortId port) {
    return inBackground([port] {
      if (port->dependants() == 0 && port->health().condition() != PortCondition::kLost)
        port->stop();
    });
  });
  addon.define("portUnstopped(port)", [](PortId port) { return port->unstopped(); });
  addon.define("takeCloseFailures()", takeCloseFailures);
});

struct PortEgress {
  std::vector<uint8_t> mac;
  uint16_t mtu;
  CROSSES(mac, mtu)
};

struct RssInForce {
  Flags<RssType> types;
  std::vector<uint8_t> key;
  std::vector<uint16_t> reta;
  CROSSES(types, key, reta)
};

struct PortLink {
  bool up;
  uint32_t speed;
  bool fullDuplex;
  CROSSES(up, speed, fullDuplex)
};

const Binding control([](Addon& addon) {
  addon.define("portEgress(port)", [](PortId port) {
    const MacWord egress = port->egress();
    return PortEgress{{std::begin(egress.mac.addr_bytes), std::end(egress.mac.addr_bytes)},
                      egress.number};
  });

  addon.define("portSetMac(port, mac)", [](PortId port, Bytes bytes) {
    rte_ether_addr mac;
    if (bytes.size != sizeof mac) refuse("mac", "6 bytes");
    std::memcpy(&mac, bytes.data, sizeof mac);
    port->setMac(mac);
  });

  addon.define("portPromiscuous(port)",
               [](PortId port) { return rte_eth_promiscuous_get(port->id()) == 1; });

  addon.define("portSetPromiscuous(port, on)", [](PortId port, bool on) {
    auto guard = port->lock("setPromiscuous");
    LogScope log;
    const int result =
        on ? rte_eth_promiscuous_enable(port->id()) : rte_eth_promiscuous_disable(port->id());
    log.check(result, on ? "rte_eth_promiscuous_enable" : "rte_eth_promiscuous_disable",
              text(port->label(), " cannot change its promiscuous mode"),
              result == -ENOTSUP && on
                  ? "its driver has no promiscuous mode, so have frames sent to port.mac"
                  : "");
  });

  addon.define("portRss(port)", [](PortId port) {
    auto guard = port->lockRunning("rss");
    port->requireWell("rss");
    const RssConfig rss = readRss(port->device());
    return RssInForce{{rss.types}, rss.key, rss.reta};
  });

  addon.define("portSetRss(port, rss)", [](PortId port, RssSettings given) {
    const RssConfig rss = given.config();
    auto guard = port->lockRunning("setRss");
    port->requireWell("setRss");
    writeRss(port->device(), rss, port->config().rxQueues);
  });

  addon.define("portLink(port)", [](PortId port) {
    const rte_eth_link link = readLink(*port);
    const bool up = link.link_status == RTE_ETH_LINK_UP;
    return PortLink{up, link.link_speed, up && link.link_duplex == RTE_ETH_LINK_FULL_DUPLEX};
  });
});

}  // namespace
}  // namespace dpdk
