#include "ethdev/port_config.h"

#include "eal/log.h"
#include "eal/runtime.h"
#include "ethdev/capture_file.h"
#include "ethdev/kernel_interface.h"

namespace dpdk {
namespace {

using RetaGroups = std::vector<rte_eth_rss_reta_entry64>;

uint16_t rxQueuesToSetUp(const Device& device, const PortConfig& config) {
  return device.quirks.keepsAllQueues ? device.info.max_rx_queues : config.rxQueues;
}

uint16_t txQueuesToSetUp(const Device& device, const PortConfig& config) {
  return device.quirks.keepsAllQueues ? device.info.max_tx_queues : config.txQueues;
}

// mlx5 shrinks its table to suit the queues when it starts, and grows it again for a longer one.
uint16_t retaSizeInForce(const Device& device) {
  rte_eth_dev_info info;
  return rte_eth_dev_info_get(device.id, &info) == 0 ? info.reta_size : device.info.reta_size;
}

RetaGroups wholeReta(uint16_t size) {
  RetaGroups groups((size + RTE_ETH_RETA_GROUP_SIZE - 1) / RTE_ETH_RETA_GROUP_SIZE);
  for (auto& group : groups) group.mask = UINT64_MAX;
  return groups;
}

uint16_t& retaEntry(RetaGroups& groups, size_t index) {
  return groups[index / RTE_ETH_RETA_GROUP_SIZE].reta[index % RTE_ETH_RETA_GROUP_SIZE];
}

rte_eth_rss_conf toRssConf(const Device& device, RssConfig& rss) {
  rte_eth_rss_conf conf{};
  conf.rss_hf = rss.types;
  if (rss.key.empty()) return conf;
  if (rss.key.size() != rssKeySize(device)) throw Failure(EINVAL, "addon", "wrong RSS key size");
  conf.rss_key = rss.key.data();
  conf.rss_key_len = rss.key.size();
  return conf;
}

}  // namespace

int setMtu(const Device& device, uint16_t mtu) {
  // net_af_packet would refuse what the slots of its ring do not hold.
  if (device.quirks.packetSocket) return setInterfaceMtu(device.info.if_index, mtu);
  return rte_eth_dev_set_mtu(device.id, mtu);
}

void configureDevice(const Device& device, PortConfig& config) {
  if (config.rxQueues > device.info.max_rx_queues || config.txQueues > device.info.max_tx_queues ||
      config.rxQueues + config.txQueues == 0) {
    throw Failure(EINVAL, "addon", "wrong number of queues");
  }
  rte_eth_conf conf{};
  conf.rxmode.mtu = config.mtu.value_or(device.defaultMtu);
  conf.rxmode.offloads = config.rxOffloads;
  conf.txmode.offloads = config.txOffloads;
  conf.intr_conf.rxq = config.rxInterrupts;
  conf.intr_conf.rmv = announcesRemoval(device);
  if (config.rss) {
    conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    conf.rx_adv_conf.rss_conf = toRssConf(device, *config.rss);
  }

  LogScope log;
  const char* remedy = "see port.info for what the driver supports";
  const int configured = rte_eth_dev_configure(device.id, rxQueuesToSetUp(device, config),
                                               txQueuesToSetUp(device, config), &conf);
  log.check(configured, "rte_eth_dev_configure", text("cannot configure ", device.label),
            configured == -ENOMEM ? kMoreMemoryRemedy : remedy);
  log.check(
      rte_eth_dev_adjust_nb_rx_tx_desc(device.id, &config.rxDescriptors, &config.txDescriptors),
      "rte_eth_dev_adjust_nb_rx_tx_desc", text("cannot size the queues of ", device.label), remedy);

  int result = config.mtu ? setMtu(device, *config.mtu) : 0;
  if (result < 0 && result != -ENOTSUP) {
    log.fail(result, "rte_eth_dev_set_mtu", text(device.label, " refuses MTU ", *config.mtu),
             remedy);
  }
}

void requireRoomForCaptures(const Device& device, const Mempool& pool) {
  uint64_t packets = 0;
  for (const std::string& path : device.loopedCaptures) {
    CaptureSummary capture = inspectCapture(path, true);
    if (capture.refusal || capture.packets == 0) {
      throw Failure(EINVAL, "pcap_open_offline",
                    text("capture file ", path, " has changed, and cannot be repeated"),
                    "close the port, and add the device again");
    }
    packets += capture.packets;
    if (capture.longest > pool.dataRoom()) {
      throw Failure(EMSGSIZE, "rte_eth_rx_queue_setup",
                    text(path, " has a packet of ", capture.longest, " bytes, and the mbufs of ",
                         pool.label(), " hold ", pool.dataRoom()),
                    "use a pool with a larger dataRoom");
    }
  }
  if (packets > 0 && packets >= pool.available()) {
    throw Failure(ENOBUFS, "rte_eth_rx_queue_setup",
                  text(device.label, " keeps its ", packets, " looped packets in mbufs, and ",
                       pool.label(), " has ", pool.available(), " free"),
                  "size the pool by port.poolNeeds()");
  }
}

void setUpRxQueues(const Device& device, const PortConfig& config, const Mempool& pool) {
  LogScope log;
  rte_eth_rxconf conf = device.info.default_rxconf;
  conf.offloads = config.rxOffloads;
  for (uint16_t queue = 0; queue < rxQueuesToSetUp(device, config); queue++) {
    log.check(rte_eth_rx_queue_setup(device.id, queue, config.rxDescriptors,
                                     rte_eth_dev_socket_id(device.id), &conf, pool.raw()),
              "rte_eth_rx_queue_setup",
              text("cannot set up Rx queue ", queue, " of ", device.label),
              "size the pool by port.poolNeeds(), or use fewer descriptors");
  }
}

void setUpTxQueues(const Device& device, const PortConfig& config) {
  LogScope log;
  rte_eth_txconf conf = device.info.default_txconf;
  conf.offloads = config.txOffloads;
  for (uint16_t queue = 0; queue < txQueuesToSetUp(device, config); queue++) {
    log.check(rte_eth_tx_queue_setup(device.id, queue, config.txDescriptors,
                                     rte_eth_dev_socket_id(device.id), &conf),
              "rte_eth_tx_queue_setup",
              text("cannot set up Tx queue ", queue, " of ", device.label),
              "use fewer queues or descriptors");
  }
}

uint8_t rssKeySize(const Device& device) {
  if (device.info.flow_type_rss_offloads == 0) return 0;
  // Drivers that report no size copy the standard one.
  return device.info.hash_key_size ? device.info.hash_key_size : 40;
}

RssConfig readRss(const Device& device) {
  LogScope log;
  std::string what = text("cannot read the RSS settings of ", device.label);
  RssConfig rss;
  rss.key.resize(rssKeySize(device));
  rte_eth_rss_conf conf = toRssConf(device, rss);
  log.check(rte_eth_dev_rss_hash_conf_get(device.id, &conf), "rte_eth_dev_rss_hash_conf_get", what);
  rss.types = conf.rss_hf;
  const uint16_t size = retaSizeInForce(device);
  if (size == 0) return rss;

  RetaGroups groups = wholeReta(size);
  log.check(rte_eth_dev_rss_reta_query(device.id, groups.data(), size),
            "rte_eth_dev_rss_reta_query", what);
  for (size_t i = 0; i < size; i++) rss.reta.push_back(retaEntry(groups, i));
  return rss;
}

void writeRssHash(const Device& device, RssConfig rss) {
  LogScope log;
  rte_eth_rss_conf conf = toRssConf(device, rss);
  log.check(rte_eth_dev_rss_hash_update(device.id, &conf), "rte_eth_dev_rss_hash_update",
            text("cannot set the RSS hash of ", device.label));
}

void writeReta(const Device& device, const std::vector<uint16_t>& reta, uint16_t rxQueues) {
  if (reta.empty()) return;
  uint16_t size = retaSizeInForce(device);
  if (size % reta.size() != 0 || size == 0) size = std::max(size, device.info.reta_size);
  RetaGroups groups = wholeReta(size);
  for (size_t i = 0; i < size; i++) {
    uint16_t queue = reta[i % reta.size()];
    if (queue >= rxQueues) throw Failure(EINVAL, "addon", "the RETA names a missing queue");
    retaEntry(groups, i) = queue;
  }
  LogScope log;
  log.check(rte_eth_dev_rss_reta_update(device.id, groups.data(), size),
            "rte_eth_dev_rss_reta_update", text("cannot set the RETA of ", device.label));
}

void writeRss(const Device& device, const RssConfig& rss, uint16_t rxQueues) {
  writeRssHash(device, rss);
  if (!rss.reta.empty()) return writeReta(device, rss.reta, rxQueues);
  // mlx5 hashes by the old settings until its table is next written, so that is, as it stands.
  const uint16_t size = retaSizeInForce(device);
  RetaGroups groups = wholeReta(size);
  if (size == 0 || rte_eth_dev_rss_reta_query(device.id, groups.data(), size) != 0) return;
  const int result = rte_eth_dev_rss_reta_update(device.id, groups.data(), size);
  LogScope().check(result == -ENOTSUP ? 0 : result, "rte_eth_dev_rss_reta_update",
                   text("cannot apply the RSS hash of ", device.label));
}

}  // namespace dpdk
