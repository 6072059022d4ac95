// The driver's names and arguments, and the list of its devices.
#include <ethdev_vdev.h>
#include <stdlib.h>

#include "strict.h"

pthread_mutex_t strict_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static struct nic* nics[RTE_MAX_ETHPORTS];
static struct eth_dev_ops operations[RTE_MAX_ETHPORTS];

static const struct options kUsual = {
    .queues = 8,
    .min_frame = 17,
    .max_segs = 8,
    .min_burst = 8,
    .rx_offloads = RTE_ETH_RX_OFFLOAD_VLAN_STRIP | RTE_ETH_RX_OFFLOAD_CHECKSUM |
                   RTE_ETH_RX_OFFLOAD_TIMESTAMP | RTE_ETH_RX_OFFLOAD_SCATTER |
                   RTE_ETH_RX_OFFLOAD_RSS_HASH,
    .tx_offloads = RTE_ETH_TX_OFFLOAD_VLAN_INSERT | RTE_ETH_TX_OFFLOAD_IPV4_CKSUM |
                   RTE_ETH_TX_OFFLOAD_UDP_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM |
                   RTE_ETH_TX_OFFLOAD_TCP_TSO | RTE_ETH_TX_OFFLOAD_MULTI_SEGS |
                   RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE,
    .live_mac = 1,
    .promiscuous = 1,
    .reset = 1,
    .interrupts = 1,
    .flows = 1,
};

#define NUMBER(name, least, most)                      \
  {                                                    \
#name, offsetof(struct options, name), least, most \
  }
static const struct {
  const char* key;
  size_t offset;
  long least, most;
} kNumbers[] = {
    NUMBER(loop, 0, 1),
    NUMBER(cleanup, 0, 1),
    NUMBER(queues, 1, kMostQueues),
    NUMBER(min_frame, 14, 64),
    NUMBER(max_segs, 1, kMostTsoSegments),
    NUMBER(min_burst, 1, 32),
    NUMBER(rx_offloads, 0, LONG_MAX),
    NUMBER(tx_offloads, 0, LONG_MAX),
    NUMBER(live_mac, 0, 1),
    NUMBER(live_isolate, 0, 1),
    NUMBER(promiscuous, 0, 1),
    NUMBER(reset, 0, 1),
    NUMBER(watchdog, 0, 1),
    NUMBER(interrupts, 0, 1),
    NUMBER(flows, 0, 1),
    NUMBER(keep, kKeepNone, kKeepUnmarked),
    NUMBER(by_type, 0, 1),
    NUMBER(lazy_rss, 0, 1),
};

static bool take_argument(struct options* is, const char* key, const char* value) {
  char* name = strcmp(key, "peer") == 0 ? is->peer : strcmp(key, "parent") == 0 ? is->parent : NULL;
  if (name) return snprintf(name, RTE_ETH_NAME_MAX_LEN, "%s", value) > 0;
  for (size_t i = 0; i < RTE_DIM(kNumbers); i++) {
    if (strcmp(key, kNumbers[i].key) != 0) continue;
    const long number = *(long*)((char*)is + kNumbers[i].offset) = strtol(value, NULL, 0);
    return number >= kNumbers[i].least && number <= kNumbers[i].most;
  }
  return false;
}

static bool take_arguments(struct options* is, const char* text) {
  char key[32], value[64];
  for (int length; text && *text; text += length + (text[length] == ',')) {
    if (sscanf(text, "%31[^=]=%63[^,]%n", key, value, &length) != 2) return false;
    if (!take_argument(is, key, value)) return false;
  }
  return true;
}

struct nic* find_nic(const char* name) {
  for (size_t id = 0; id < RTE_DIM(nics); id++) {
    if (nics[id] && strcmp(nics[id]->dev->data->name, name) == 0) return nics[id];
  }
  return NULL;
}

void forget_nic(struct nic* nic) {
  for (struct frame* next; nic->sent; nic->sent = next) {
    next = nic->sent->next;
    free(nic->sent);
  }
  nics[nic->dev->data->port_id] = NULL;
}

static const struct eth_dev_ops* operations_of(const struct nic* nic) {
  struct eth_dev_ops* ops = &operations[nic->dev->data->port_id];
  *ops = strict_ops;
  if (!nic->is.cleanup) ops->tx_done_cleanup = NULL;
  if (!nic->is.reset) ops->dev_reset = NULL;
  if (!nic->is.flows) ops->flow_ops_get = NULL;
  if (!nic->is.promiscuous) {
    ops->promiscuous_enable = ops->promiscuous_disable = NULL;
    ops->allmulticast_enable = ops->allmulticast_disable = NULL;
  }
  return ops;
}

static int probe(struct rte_vdev_device* vdev);

static int remove_device(struct rte_vdev_device* vdev) {
  struct rte_eth_dev* dev = rte_eth_dev_allocated(rte_vdev_device_name(vdev));
  if (!dev) return 0;
  strict_ops.dev_close(dev);
  return rte_eth_dev_release_port(dev);
}

// A device whose name starts with the alias reports the real driver's name. The bus takes the first
// that fits, so the plain one comes last.
#define MODEL(reported, suffix, arguments) \
  { {.driver = {.name = reported, .alias = "net_strict" suffix}}, arguments }
static struct {
  struct rte_vdev_driver vdev;
  const char* arguments;
} models[] = {
    MODEL("mlx5_pci", "_mlx5", "lazy_rss=1,reset=0,min_frame=14,min_burst=1"),
    MODEL("net_i40e", "_i40e", "by_type=1,cleanup=1"),
    MODEL("net_ena", "_ena", "watchdog=1,promiscuous=0,flows=0,min_frame=14,min_burst=1"),
    MODEL("net_gve", "_gve", "promiscuous=0,flows=0,min_frame=14,min_burst=1"),
    MODEL("net_strict", "", ""),
};

static int probe(struct rte_vdev_device* vdev) {
  const char* name = rte_vdev_device_name(vdev);
  struct options is = kUsual;
  size_t model = 0;
  while (model + 1 < RTE_DIM(models) && strstr(name, models[model].vdev.driver.alias) != name)
    model++;
  if (!take_arguments(&is, models[model].arguments) ||
      !take_arguments(&is, rte_vdev_device_args(vdev)))
    return -EINVAL;
  is.rx_offloads &= kUsual.rx_offloads;
  is.tx_offloads &= kUsual.tx_offloads;

  struct rte_eth_dev* dev = rte_eth_vdev_allocate(vdev, sizeof(struct nic));
  if (!dev) return -ENOMEM;
  if (!(dev->data->mac_addrs = rte_zmalloc(name, sizeof(struct rte_ether_addr), 0))) {
    rte_eth_dev_release_port(dev);
    return -ENOMEM;
  }
  struct nic* nic = dev->data->dev_private;
  *nic = (struct nic){.dev = dev, .is = is, .cable = true, .sent_end = &nic->sent};
  if (is.watchdog) rte_timer_subsystem_init();
  rte_timer_init(&nic->watchdog);
  dev->dev_ops = operations_of(nic);
  dev->rx_pkt_burst = strict_receive;
  dev->tx_pkt_burst = strict_send;
  dev->tx_pkt_prepare = strict_prepare;
  dev->data->dev_flags = RTE_ETH_DEV_INTR_RMV | (is.live_mac ? 0 : RTE_ETH_DEV_NOLIVE_MAC_ADDR);
  {
    LOCKED;
    power_on(nic);
    nics[dev->data->port_id] = nic;
  }
  rte_eth_dev_probing_finish(dev);
  return 0;
}

RTE_INIT(register_models) {
  for (size_t i = 0; i < RTE_DIM(models); i++) {
    models[i].vdev.probe = probe;
    models[i].vdev.remove = remove_device;
    rte_vdev_register(&models[i].vdev);
  }
}
