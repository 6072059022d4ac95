// The ethdev calls that take a stopped port to a configuration.
#pragma once

#include <rte_ethdev.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ethdev/quirks.h"
#include "mbuf/mempool.h"

namespace dpdk {

// What a device was when it was probed. Some drivers report less once configured.
struct Device {
  uint16_t id;
  std::string label;
  rte_eth_dev_info info;
  Quirks quirks;
  // The files that net_pcap repeats, one an Rx queue.
  std::vector<std::string> loopedCaptures;
  int tapAnchor = -1;  // see tapAnchors()
  uint16_t defaultMtu = RTE_ETHER_MTU;
};

inline bool announcesRemoval(const Device& device) {
  return *device.info.dev_flags & RTE_ETH_DEV_INTR_RMV;
}

struct RssConfig {
  uint64_t types = 0;
  std::vector<uint8_t> key;    // empty: unchanged
  std::vector<uint16_t> reta;  // empty: unchanged
};

struct PortConfig {
  uint16_t rxQueues = 0;
  uint16_t txQueues = 0;
  uint16_t rxDescriptors = 0;
  uint16_t txDescriptors = 0;
  std::optional<uint16_t> mtu;
  uint64_t rxOffloads = 0;
  uint64_t txOffloads = 0;
  std::optional<RssConfig> rss;
  bool rxInterrupts = false;
  bool rxInterruptsRefused = false;  // by an attempt just before
};

// Configuring does not reach the kernel interface behind a virtual port, and this does.
int setMtu(const Device& device, uint16_t mtu);
// Fits the descriptor counts in `config` to the driver.
void configureDevice(const Device& device, PortConfig& config);
void setUpRxQueues(const Device& device, const PortConfig& config, const Mempool& pool);
void setUpTxQueues(const Device& device, const PortConfig& config);
// Throws unless the pool can hold every looped capture: net_pcap does not survive finding out.
void requireRoomForCaptures(const Device& device, const Mempool& pool);

uint8_t rssKeySize(const Device& device);
RssConfig readRss(const Device& device);
void writeRssHash(const Device& device, RssConfig rss);
void writeReta(const Device& device, const std::vector<uint16_t>& reta, uint16_t rxQueues);
// On a port that is running.
void writeRss(const Device& device, const RssConfig& rss, uint16_t rxQueues);

}  // namespace dpdk
