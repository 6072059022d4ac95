#include <cstring>

#include "eal/log.h"
#include "ethdev/capture_file.h"
#include "ethdev/device_namespace.h"
#include "ethdev/flags.h"
#include "ethdev/frames.h"
#include "ethdev/port.h"
#include "ethdev/wire.h"
#include "support/binding.h"

namespace dpdk {
namespace {

Napi::Value toBuffer(Napi::Env env, const std::vector<uint8_t>& bytes) {
  return Napi::Buffer<uint8_t>::Copy(env, bytes.data(), bytes.size());
}

std::vector<std::string_view> toFrames(const Arg& list) {
  std::vector<std::string_view> frames;
  for (const Arg& frame : list.list()) {
    Bytes bytes = frame.bytes();
    frames.emplace_back(reinterpret_cast<const char*>(bytes.data), bytes.size);
  }
  return frames;
}

RssConfig toRss(const Arg& options) {
  RssConfig rss;
  rss.types = rssTypeFlags().bits(options["types"].strings());
  if (options["key"].present()) rss.key = options["key"].copyBytes();
  if (options["reta"].present()) {
    for (const Arg& queue : options["reta"].list()) rss.reta.push_back(queue.integer<uint16_t>());
  }
  return rss;
}

PortConfig toConfig(const Arg& options) {
  PortConfig config;
  config.rxQueues = options["rxQueues"].integer<uint16_t>();
  config.txQueues = options["txQueues"].integer<uint16_t>();
  config.rxDescriptors = options["rxDescriptors"].integer<uint16_t>(1);
  config.txDescriptors = options["txDescriptors"].integer<uint16_t>(1);
  if (options["mtu"].present())
    config.mtu = options["mtu"].integer<uint16_t>(RTE_ETHER_MIN_MTU / 2);
  config.rxOffloads = rxOffloadFlags().bits(options["rxOffloads"].strings());
  config.txOffloads = txOffloadFlags().bits(options["txOffloads"].strings());
  if (options["rss"].present()) config.rss = toRss(options["rss"]);
  config.rxInterrupts = options["rxInterrupts"].boolean();
  return config;
}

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

Napi::Value descriptorLimits(Napi::Env env, const rte_eth_desc_lim& limits) {
  return Record(env)("min", limits.nb_min)("max", limits.nb_max)("align", limits.nb_align).value();
}

// ethdev checks an MTU against both of the driver's limits.
uint32_t maxMtu(const rte_eth_dev_info& info) {
  if (info.max_mtu != UINT16_MAX) return info.max_mtu;
  return std::min<uint32_t>(UINT16_MAX, info.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN);
}

Napi::Value portInfo(const Call& call) {
  auto port = call[0].resource<Port>();
  auto guard = port->lock("info");
  const Device& device = port->device();
  const rte_eth_dev_info& info = device.info;
  char name[RTE_ETH_NAME_MAX_LEN] = "";
  rte_eth_dev_get_name_by_port(device.id, name);

  Record result(call.env);
  result("id", device.id)("name", std::string(name))("driver", info.driver_name);
  result("socket", rte_eth_dev_socket_id(device.id));
  result("maxRxQueues", info.max_rx_queues)("maxTxQueues", info.max_tx_queues);
  result("minMtu", info.min_mtu)("maxMtu", maxMtu(info));
  result("rxDescriptors", descriptorLimits(call.env, info.rx_desc_lim));
  result("txDescriptors", descriptorLimits(call.env, info.tx_desc_lim));
  result("rxOffloads", rxOffloadFlags().names(info.rx_offload_capa));
  result("txOffloads", txOffloadFlags().names(info.tx_offload_capa));
  result("rssTypes", rssTypeFlags().names(info.flow_type_rss_offloads));
  result("rssKeySize", rssKeySize(device))("retaSize", info.reta_size);
  return result.value();
}

void bindLifecycle(Napi::Object exports) {
  define(exports, "inspectCapture", [](const Call& call) {
    return inBackground(call.env, [path = call[0].string(), looped = call[1].boolean()] {
      CaptureSummary summary = inspectCapture(path, looped);
      return std::vector<uint64_t>{summary.packets, summary.longest};
    });
  });

  define(exports, "probe", [](const Call& call) {
    return inBackground(
        call.env, [name = call[0].string(), devargs = call[1].string(), files = call[2].strings()] {
          return Port::probe(name, devargs, files);
        });
  });

  define(exports, "makeDeviceNamespace",
         [](const Call& call) { return makeDeviceNamespace(call[0].string()); });
  define(exports, "forgetDeviceNamespace",
         [](const Call& call) { forgetDeviceNamespace(call[0].string()); });

  define(exports, "portInfo", portInfo);

  define(exports, "portStart", [](const Call& call) {
    return inBackground(call.env, [port = call[0].resource<Port>(), config = toConfig(call[1]),
                                   pool = call[2].resource<Mempool>()] {
      PortConfig taken = startAsFarAsPossible(*port, config, pool);
      return std::vector<uint16_t>{taken.rxDescriptors, taken.txDescriptors, taken.rxInterrupts};
    });
  });

  define(exports, "portRemoved", [](const Call& call) {
    auto port = call[0].resource<Port>();
    auto guard = port->lock("removed");
    return port->removed();
  });

  define(exports, "portStop", [](const Call& call) {
    return inBackground(call.env, [port = call[0].resource<Port>()] { port->stop(); });
  });
}

void bindSettings(Napi::Object exports) {
  define(exports, "portEgress", [](const Call& call) {
    MacWord egress = call[0].resource<Port>()->egress();
    std::vector<uint8_t> mac(std::begin(egress.mac.addr_bytes), std::end(egress.mac.addr_bytes));
    return Record(call.env)("mac", toBuffer(call.env, mac))("mtu", egress.number).value();
  });

  define(exports, "portSetMac", [](const Call& call) {
    rte_ether_addr mac;
    Bytes bytes = call[1].bytes();
    if (bytes.size != sizeof mac) call[1].refuse("6 bytes");
    std::memcpy(&mac, bytes.data, sizeof mac);
    call[0].resource<Port>()->setMac(mac);
  });

  define(exports, "portPromiscuous", [](const Call& call) {
    return rte_eth_promiscuous_get(call[0].resource<Port>()->id()) == 1;
  });

  define(exports, "portSetPromiscuous", [](const Call& call) {
    bool on = call[1].boolean();
    auto port = call[0].resource<Port>();
    auto guard = port->lock("setPromiscuous");
    LogScope log;
    log.check(on ? rte_eth_promiscuous_enable(port->id()) : rte_eth_promiscuous_disable(port->id()),
              on ? "rte_eth_promiscuous_enable" : "rte_eth_promiscuous_disable",
              text(port->label(), " cannot change its promiscuous mode"));
  });

  define(exports, "portRss", [](const Call& call) {
    auto port = call[0].resource<Port>();
    auto guard = port->lockRunning("rss");
    RssConfig rss = readRss(port->device());
    Record result(call.env);
    result("types", rssTypeFlags().names(rss.types));
    return result("key", toBuffer(call.env, rss.key))("reta", rss.reta).value();
  });

  define(exports, "portSetRss", [](const Call& call) {
    RssConfig rss = toRss(call[1]);
    auto port = call[0].resource<Port>();
    auto guard = port->lockRunning("setRss");
    writeRssHash(port->device(), rss);
    writeReta(port->device(), rss.reta, port->config().rxQueues);
  });

  define(exports, "portLink", [](const Call& call) {
    auto port = call[0].resource<Port>();
    auto guard = port->lock("link");
    rte_eth_link link{};
    if (!port->removed()) {
      LogScope().check(rte_eth_link_get_nowait(port->id(), &link), "rte_eth_link_get_nowait",
                       text("cannot read the link of ", port->label()));
    }
    bool up = link.link_status == RTE_ETH_LINK_UP;
    uint32_t speed = up && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN ? link.link_speed : 0;
    bool fullDuplex = up && link.link_duplex == RTE_ETH_LINK_FULL_DUPLEX;
    return Record(call.env)("up", up)("speed", speed)("fullDuplex", fullDuplex).value();
  });
}

void bindCounters(Napi::Object exports) {
  define(exports, "portStats", [](const Call& call) {
    auto port = call[0].resource<Port>();
    auto guard = port->lock("stats");
    rte_eth_stats stats{};
    if (port->hasCounters()) {
      LogScope().check(rte_eth_stats_get(port->id(), &stats), "rte_eth_stats_get",
                       text("cannot read the counters of ", port->label()));
    }
    stats.ierrors += port->rxDiscarded();
    Record result(call.env);
    result("rxPackets", stats.ipackets)("rxBytes", stats.ibytes)("rxErrors", stats.ierrors);
    result("rxMissed", stats.imissed)("rxNoMbuf", stats.rx_nombuf);
    result("txPackets", stats.opackets)("txBytes", stats.obytes)("txErrors", stats.oerrors);
    return result.value();
  });

  define(exports, "portXstats", [](const Call& call) {
    auto port = call[0].resource<Port>();
    auto guard = port->lock("xstats");
    if (!port->hasCounters()) return Record(call.env).value();
    int count = std::max(0, rte_eth_xstats_get_names(port->id(), nullptr, 0));
    std::vector<rte_eth_xstat_name> names(count);
    std::vector<rte_eth_xstat> values(count);
    LogScope log;
    std::string what = text("cannot read the counters of ", port->label());
    log.check(rte_eth_xstats_get_names(port->id(), names.data(), count), "rte_eth_xstats_get_names",
              what);
    int filled = rte_eth_xstats_get(port->id(), values.data(), count);
    log.check(filled > count ? -EAGAIN : filled, "rte_eth_xstats_get", what);
    Record result(call.env);
    for (int i = 0; i < filled; i++) result(names.at(values[i].id).name, values[i].value);
    return result.value();
  });

  define(exports, "portResetStats", [](const Call& call) {
    auto port = call[0].resource<Port>();
    auto guard = port->lock("resetStats");
    port->rxDiscarded() = 0;
    if (!port->hasCounters()) return;
    LogScope().check(rte_eth_xstats_reset(port->id()), "rte_eth_xstats_reset",
                     text("cannot reset the counters of ", port->label()));
  });
}

void bindFrames(Napi::Object exports) {
  define(exports, "portSend", [](const Call& call) {
    std::optional<uint16_t> queue;
    if (call[2].present()) queue = call[2].integer<uint16_t>();
    std::optional<uint32_t> meta;
    if (call[3].present()) meta = call[3].integer<uint32_t>();
    return sendFrames(*call[0].resource<Port>(), queue, toFrames(call[1]), meta);
  });

  define(exports, "putOnWire", [](const Call& call) {
    return putOnWire(*call[0].resource<Port>(), call[2].integer<uint16_t>(), toFrames(call[1]));
  });

  define(exports, "portReceive", [](const Call& call) {
    auto optional = [&](std::optional<uint32_t> value) {
      return value ? toJs(call.env, *value) : call.env.Undefined();
    };
    std::vector<Napi::Value> frames;
    for (const auto& frame : receiveFrames(*call[0].resource<Port>(), call[1].integer<uint16_t>(),
                                           call[2].integer<uint32_t>(1, 65536))) {
      Record record(call.env);
      record("frame", toBuffer(call.env, frame.bytes))("mark", optional(frame.mark))("flagged",
                                                                                     frame.flagged);
      frames.push_back(
          record("meta", optional(frame.meta))("rssHash", optional(frame.rssHash)).value());
    }
    return frames;
  });
}

}  // namespace

void bindPort(Napi::Object exports) {
  bindLifecycle(exports);
  bindSettings(exports);
  bindCounters(exports);
  bindFrames(exports);
}

}  // namespace dpdk
