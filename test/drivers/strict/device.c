// The control calls of ethdev.
#include <rte_cycles.h>
#include <rte_interrupts.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "strict.h"

enum { kUsualReta = 128 };

bool link_is_up(const struct nic* nic) {
  return nic->started && nic->cable && nic->health == kWell;
}

void power_on(struct nic* nic) {
  nic->mac = (struct rte_ether_addr){{2, 's', 't', 'r', 0, nic->dev->data->port_id}};
  nic->dev->data->mac_addrs[0] = nic->mac;
  nic->promiscuous = nic->all_multicast = nic->reported = false;
  nic->stats = (struct rte_eth_stats){0};
  nic->health = kWell;
  for (unsigned i = 0; i < kKeySize; i++) nic->key[i] = 37 * i + 11;
  nic->reta_size = nic->is.lazy_rss ? kMostReta : kUsualReta;
  open_flows(nic);
}

static int get_info(struct rte_eth_dev* dev, struct rte_eth_dev_info* info) {
  const struct nic* nic = dev->data->dev_private;
  info->max_rx_queues = info->max_tx_queues = nic->is.queues;
  info->max_mac_addrs = 1;
  info->min_rx_bufsize = 128;
  info->max_rx_pktlen = kLongestFrame;
  info->max_mtu = kLongestFrame - RTE_ETHER_HDR_LEN - 2 * RTE_VLAN_HLEN - RTE_ETHER_CRC_LEN;
  info->rx_offload_capa = nic->is.rx_offloads;
  info->tx_offload_capa = nic->is.tx_offloads;
  info->rx_desc_lim = (struct rte_eth_desc_lim){.nb_max = 4096, .nb_min = 64, .nb_align = 32};
  info->tx_desc_lim = info->rx_desc_lim;
  info->tx_desc_lim.nb_seg_max = kMostTsoSegments;
  info->tx_desc_lim.nb_mtu_seg_max = nic->is.max_segs;
  info->hash_key_size = kKeySize;
  info->reta_size = nic->reta_size;
  info->flow_type_rss_offloads = RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6 |
                                 RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_NONFRAG_IPV4_UDP |
                                 RTE_ETH_RSS_NONFRAG_IPV6_TCP | RTE_ETH_RSS_NONFRAG_IPV6_UDP;
  info->speed_capa = RTE_ETH_LINK_SPEED_10G;
  info->dev_capa = nic->is.keep == kKeepNone ? 0 : RTE_ETH_DEV_CAPA_FLOW_RULE_KEEP;
  return 0;
}

static void apply_rss(struct nic* nic) {
  memcpy(nic->live_key, nic->key, kKeySize);
  nic->live_rss_types = nic->rss_types;
}

static int set_rss_hash(struct rte_eth_dev* dev, struct rte_eth_rss_conf* conf) {
  CONTROL("rss");
  if (conf->rss_key && conf->rss_key_len != kKeySize) return -EINVAL;
  if (conf->rss_key) memcpy(nic->key, conf->rss_key, kKeySize);
  nic->rss_types = conf->rss_hf;
  if (!nic->is.lazy_rss) apply_rss(nic);
  return 0;
}

static int get_rss_hash(struct rte_eth_dev* dev, struct rte_eth_rss_conf* conf) {
  CONTROL("rss");
  if (conf->rss_key) memcpy(conf->rss_key, nic->key, kKeySize);
  conf->rss_key_len = kKeySize;
  conf->rss_hf = nic->rss_types;
  return 0;
}

static int set_reta(struct rte_eth_dev* dev, struct rte_eth_rss_reta_entry64* groups,
                    uint16_t size) {
  CONTROL("rss");
  if (nic->is.lazy_rss ? size > kMostReta : size != nic->reta_size) return -EINVAL;
  nic->reta_size = size;
  for (unsigned i = 0; i < size; i++) {
    if (groups[i / 64].mask >> i % 64 & 1) nic->reta[i] = groups[i / 64].reta[i % 64];
  }
  apply_rss(nic);
  return 0;
}

static int get_reta(struct rte_eth_dev* dev, struct rte_eth_rss_reta_entry64* groups,
                    uint16_t size) {
  CONTROL("rss");
  if (nic->is.lazy_rss ? size > nic->reta_size : size != nic->reta_size) return -EINVAL;
  for (unsigned i = 0; i < size; i++) groups[i / 64].reta[i % 64] = nic->reta[i];
  return 0;
}

static int configure(struct rte_eth_dev* dev) {
  CONTROL("configure");
  if (dev->data->dev_conf.intr_conf.rxq && !nic->is.interrupts) return -ENOTSUP;
  for (unsigned i = 0; i < kMostReta; i++) nic->reta[i] = i % RTE_MAX(dev->data->nb_rx_queues, 1);
  return set_rss_hash(dev, &dev->data->dev_conf.rx_adv_conf.rss_conf);
}

static int set_up_rx(struct rte_eth_dev* dev, uint16_t index, uint16_t size,
                     unsigned socket __rte_unused, const struct rte_eth_rxconf* conf __rte_unused,
                     struct rte_mempool* pool) {
  CONTROL("queue");
  struct rx_queue* queue = dev->data->rx_queues[index] = nic->rx[index] = malloc(sizeof *queue);
  *queue = (struct rx_queue){.nic = nic, .pool = pool, .size = size, .event = -1};
  queue->ring = calloc(size, sizeof *queue->ring);
  queue->ends_frame = calloc(size, sizeof(bool));
  return 0;
}

static int set_up_tx(struct rte_eth_dev* dev, uint16_t index, uint16_t size,
                     unsigned socket __rte_unused, const struct rte_eth_txconf* conf __rte_unused) {
  CONTROL("queue");
  struct tx_queue* queue = dev->data->tx_queues[index] = nic->tx[index] = malloc(sizeof *queue);
  *queue = (struct tx_queue){.nic = nic, .size = size, .ring = calloc(size, sizeof *queue->ring)};
  return 0;
}

static void release_rx(struct rte_eth_dev* dev, uint16_t index) {
  LOCKED;
  struct nic* nic = dev->data->dev_private;
  if (!nic->rx[index]) return;
  free(nic->rx[index]->ring);
  free(nic->rx[index]->ends_frame);
  free(nic->rx[index]);
  dev->data->rx_queues[index] = nic->rx[index] = NULL;
}

static void release_tx(struct rte_eth_dev* dev, uint16_t index) {
  LOCKED;
  struct nic* nic = dev->data->dev_private;
  if (!nic->tx[index]) return;
  free(nic->tx[index]->ring);
  free(nic->tx[index]);
  dev->data->tx_queues[index] = nic->tx[index] = NULL;
}

static void set_queue_states(struct rte_eth_dev* dev, uint8_t state) {
  memset(dev->data->rx_queue_state, state, dev->data->nb_rx_queues);
  memset(dev->data->tx_queue_state, state, dev->data->nb_tx_queues);
}

// Each start has new descriptors, as under VFIO.
static void open_interrupts(struct nic* nic) {
  const unsigned queues = nic->dev->data->nb_rx_queues;
  struct rte_intr_handle* handle = rte_intr_instance_alloc(RTE_INTR_INSTANCE_F_PRIVATE);
  int failed = rte_intr_type_set(handle, RTE_INTR_HANDLE_VDEV) |
               rte_intr_efd_counter_size_set(handle, sizeof(eventfd_t)) |
               rte_intr_nb_efd_set(handle, queues) | rte_intr_max_intr_set(handle, queues + 1) |
               rte_intr_vec_list_alloc(handle, NULL, queues);
  for (unsigned i = 0; i < queues; i++) {
    nic->rx[i]->event = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    failed |= rte_intr_efds_index_set(handle, i, nic->rx[i]->event) |
              rte_intr_vec_list_index_set(handle, i, RTE_INTR_VEC_RXTX_OFFSET + i);
  }
  if (failed) violation(nic, "no interrupts could be set up");
  nic->dev->intr_handle = handle;
}

static int arm(struct rte_eth_dev* dev, uint16_t index, bool on) {
  LOCKED;
  struct nic* nic = dev->data->dev_private;
  if (!nic->is.interrupts) return -ENOTSUP;
  if (!nic->started) {
    violation(nic, "an interrupt was switched on a stopped port");
    return -EIO;
  }
  nic->rx[index]->armed = on;
  return 0;
}
static int enable_interrupt(struct rte_eth_dev* dev, uint16_t at) { return arm(dev, at, true); }
static int disable_interrupt(struct rte_eth_dev* dev, uint16_t at) { return arm(dev, at, false); }

static void watch(struct rte_timer* timer __rte_unused, void* opaque) {
  struct nic* nic = opaque;
  if (nic->health != kNeedsReset || nic->reported) return;
  nic->reported = true;
  rte_eth_dev_callback_process(nic->dev, RTE_ETH_EVENT_INTR_RESET, NULL);
}

static void halt(struct nic* nic) {
  nic->started = false;
  if (nic->is.watchdog) rte_timer_stop_sync(&nic->watchdog);
  for (unsigned i = 0; i < kMostQueues; i++) {
    struct rx_queue* rx = nic->rx[i];
    struct tx_queue* tx = nic->tx[i];
    if ((rx && rx->users) || (tx && tx->users)) violation(nic, "a stop during a burst");
    if (rx) {
      empty_rx_ring(rx);
      if (rx->event >= 0) close(rx->event);
      rx->event = -1;
      rx->armed = false;
    }
    if (tx) {
      free_sent(tx, UINT_MAX);
      tx->hung = false;
    }
  }
  if (nic->dev->intr_handle) rte_intr_vec_list_free(nic->dev->intr_handle);
  rte_intr_instance_free(nic->dev->intr_handle);
  nic->dev->intr_handle = NULL;
  set_queue_states(nic->dev, RTE_ETH_QUEUE_STATE_STOPPED);
}

static int start(struct rte_eth_dev* dev) {
  CONTROL("start");
  const struct rte_eth_dev_data* data = dev->data;
  const uint64_t offloads = data->dev_conf.rxmode.offloads;
  for (unsigned i = 0; i < data->nb_tx_queues; i++) {
    if (!nic->tx[i]) return -EINVAL;
  }
  for (unsigned i = 0; i < data->nb_rx_queues; i++) {
    struct rx_queue* queue = nic->rx[i];
    const int longest = data->mtu + RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN + RTE_PKTMBUF_HEADROOM;
    const bool fits = queue && (offloads & RTE_ETH_RX_OFFLOAD_SCATTER ||
                                longest <= rte_pktmbuf_data_room_size(queue->pool));
    const int result = fits ? fill_rx_ring(queue) : -EINVAL;
    if (result == 0) continue;
    halt(nic);
    return result;
  }
  if (offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP)
    rte_mbuf_dyn_rx_timestamp_register(&nic->timestamp_at, &nic->timestamp_flag);
  nic->meta_at = rte_flow_dynf_metadata_offs;
  nic->meta_flag = rte_flow_dynf_metadata_mask;
  if (nic->is.lazy_rss)
    nic->reta_size = rte_is_power_of_2(data->nb_rx_queues) ? data->nb_rx_queues : kMostReta;
  apply_rss(nic);
  if (data->dev_conf.intr_conf.rxq) open_interrupts(nic);
  if (nic->is.watchdog) {
    rte_timer_reset(&nic->watchdog, rte_get_timer_hz() / 50, PERIODICAL, rte_lcore_id(), watch,
                    nic);
  }
  set_queue_states(dev, RTE_ETH_QUEUE_STATE_STARTED);
  nic->starts++;
  nic->started = true;
  return 0;
}

static int stop(struct rte_eth_dev* dev) {
  CONTROL("stop");
  for (unsigned id = 0; id < RTE_MAX_ETHPORTS; id++) {
    const struct nic* other =
        rte_eth_dev_is_valid_port(id) ? find_nic(rte_eth_devices[id].data->name) : NULL;
    if (other && other->started && strcmp(other->is.parent, dev->data->name) == 0) return -EBUSY;
  }
  halt(nic);
  stop_flows(nic);
  // A device without the call is mended by a restart.
  if (nic->health == kNeedsReset && !nic->is.reset) nic->health = kWell;
  return 0;
}

static void power_off(struct nic* nic) {
  halt(nic);
  nic->dev->data->dev_started = 0;
  for (unsigned i = 0; i < kMostQueues; i++) {
    release_rx(nic->dev, i);
    release_tx(nic->dev, i);
  }
  close_flows(nic);
}

static int reset(struct rte_eth_dev* dev) {
  CONTROL("reset");
  power_off(nic);
  power_on(nic);
  nic->resets++;
  return 0;
}

// DPDK frees the port whatever this returns.
static int close_device(struct rte_eth_dev* dev) {
  LOCKED;
  struct nic* nic = dev->data->dev_private;
  const int result = admit(nic, "close");
  power_off(nic);
  forget_nic(nic);
  return result;
}

static int update_link(struct rte_eth_dev* dev, int wait __rte_unused) {
  CONTROL("link");
  const struct rte_eth_link link = {.link_speed = link_is_up(nic) ? RTE_ETH_SPEED_NUM_10G : 0,
                                    .link_duplex = RTE_ETH_LINK_FULL_DUPLEX,
                                    .link_status = link_is_up(nic)};
  return rte_eth_linkstatus_set(dev, &link);
}

static int get_stats(struct rte_eth_dev* dev, struct rte_eth_stats* stats) {
  CONTROL("stats");
  nic->stats.rx_nombuf = stats->rx_nombuf;
  *stats = nic->stats;
  return 0;
}

static int reset_stats(struct rte_eth_dev* dev) {
  CONTROL("stats");
  nic->stats = (struct rte_eth_stats){0};
  return 0;
}

static int set_mtu(struct rte_eth_dev* dev, uint16_t mtu __rte_unused) {
  CONTROL("mtu");
  return nic->started ? -EBUSY : 0;
}

static int set_mac(struct rte_eth_dev* dev, struct rte_ether_addr* mac) {
  CONTROL("mac");
  if (nic->started && !nic->is.live_mac) return -EBUSY;
  nic->mac = *mac;
  return 0;
}

static int set_filter(struct rte_eth_dev* dev, bool multicast, bool on) {
  CONTROL("filter");
  *(multicast ? &nic->all_multicast : &nic->promiscuous) = on;
  return 0;
}
static int take_all(struct rte_eth_dev* dev) { return set_filter(dev, false, true); }
static int take_own(struct rte_eth_dev* dev) { return set_filter(dev, false, false); }
static int take_multicast(struct rte_eth_dev* dev) { return set_filter(dev, true, true); }
static int leave_multicast(struct rte_eth_dev* dev) { return set_filter(dev, true, false); }

static int clean_up(void* opaque, uint32_t most) {
  struct tx_queue* queue = opaque;
  int freed = 0;
  if (enter_burst(queue->nic, &queue->users) && !queue->hung) {
    LOCKED;
    freed = free_sent(queue, most ?: UINT_MAX);
  }
  queue->users--;
  return freed;
}

static int get_flow_ops(struct rte_eth_dev* dev __rte_unused, const struct rte_flow_ops** ops) {
  *ops = &strict_flow_ops;
  return 0;
}

const struct eth_dev_ops strict_ops = {
    .dev_infos_get = get_info,
    .dev_configure = configure,
    .dev_start = start,
    .dev_stop = stop,
    .dev_reset = reset,
    .dev_close = close_device,
    .rx_queue_setup = set_up_rx,
    .tx_queue_setup = set_up_tx,
    .rx_queue_release = release_rx,
    .tx_queue_release = release_tx,
    .rx_queue_intr_enable = enable_interrupt,
    .rx_queue_intr_disable = disable_interrupt,
    .tx_done_cleanup = clean_up,
    .link_update = update_link,
    .stats_get = get_stats,
    .stats_reset = reset_stats,
    .mtu_set = set_mtu,
    .mac_addr_set = set_mac,
    .promiscuous_enable = take_all,
    .promiscuous_disable = take_own,
    .allmulticast_enable = take_multicast,
    .allmulticast_disable = leave_multicast,
    .rss_hash_update = set_rss_hash,
    .rss_hash_conf_get = get_rss_hash,
    .reta_update = set_reta,
    .reta_query = get_reta,
    .flow_ops_get = get_flow_ops,
};
