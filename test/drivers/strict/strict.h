// net_strict, a poll mode driver for the tests. README.md says how it behaves.
#pragma once

#include <ethdev_driver.h>
#include <pthread.h>
#include <rte_flow_driver.h>
#include <rte_timer.h>
#include <rte_version.h>
#include <stdatomic.h>
#include <stdbool.h>

#define HAS_FLOW_24 (RTE_VERSION >= RTE_VERSION_NUM(24, 3, 0, 0))

enum {
  kMostQueues = 16,
  kKeySize = 40,
  kMostReta = 512,
  kLongestFrame = 9728,
  kMostTsoSegments = 64,
};

enum { kKeepNone, kKeepAll, kKeepUnmarked };

// Each number is the device argument of the same name.
struct options {
  long loop, cleanup, queues, min_frame, max_segs, min_burst, rx_offloads, tx_offloads;
  long live_mac, live_isolate, promiscuous, reset, watchdog, interrupts;
  long flows, keep, by_type, lazy_rss;
  char peer[RTE_ETH_NAME_MAX_LEN], parent[RTE_ETH_NAME_MAX_LEN];
};

struct rx_queue {
  struct nic* nic;
  struct rte_mempool* pool;
  // From `head` on, `filled` mbufs hold frames, and the rest are empty.
  struct rte_mbuf** ring;
  bool* ends_frame;
  unsigned size, head;
  atomic_uint filled, users;
  bool armed;
  int event;
};

struct tx_queue {
  struct nic* nic;
  // From `head` on, `used` segments that have been sent and not freed.
  struct rte_mbuf** ring;
  unsigned size, head, used;
  atomic_uint users;
  bool hung;
};

struct frame {
  struct frame* next;
  uint32_t size;
  uint8_t bytes[];
};

enum health { kWell, kNeedsReset, kRecovering, kDead };

struct nic {
  struct rte_eth_dev* dev;
  struct options is;
  struct rx_queue* rx[kMostQueues];
  struct tx_queue* tx[kMostQueues];
  atomic_bool started;
  _Atomic enum health health;
  bool cable, stalled, promiscuous, all_multicast, reported;
  struct rte_ether_addr mac;
  struct rte_eth_stats stats;
  unsigned resets, starts;

  // What the application has set, and what the hash uses.
  uint8_t key[kKeySize], live_key[kKeySize];
  uint64_t rss_types, live_rss_types;
  uint16_t reta[kMostReta], reta_size;

  int timestamp_at, meta_at;
  uint64_t timestamp_flag, meta_flag;

  struct frame *sent, **sent_end;
  unsigned sent_count;
  struct failure {
    char call[24];
    int code, times;
  } failures[8];
  struct rte_timer watchdog;
  struct flows* flows;
};

// One lock for all devices, as a frame crosses from one to another.
extern pthread_mutex_t strict_lock;
static inline void unlock_at_end(bool* unused __rte_unused) { pthread_mutex_unlock(&strict_lock); }
#define LOCKED \
  __attribute__((cleanup(unlock_at_end), unused)) bool locked = pthread_mutex_lock(&strict_lock)

// Opens a control call, and returns from it when the call must fail.
#define CONTROL(call)                       \
  LOCKED;                                   \
  struct nic* nic = dev->data->dev_private; \
  for (int refusal = admit(nic, call); refusal;) return refusal

// control.c
void violation(const struct nic* nic, const char* format, ...) __rte_format_printf(2, 3);
int admit(struct nic* nic, const char* call);

// probe.c
struct nic* find_nic(const char* name);
void forget_nic(struct nic* nic);

// device.c
extern const struct eth_dev_ops strict_ops;
void power_on(struct nic* nic);
bool link_is_up(const struct nic* nic);

// headers.c. An offset is zero where there is no such header.
struct headers {
  unsigned vlan, l3, l4, end;
  bool ipv6, fragment;
  uint8_t protocol;
};
struct headers find_headers(const uint8_t* frame, unsigned size);
uint16_t read16(const uint8_t* at);
void write16(uint8_t* at, uint16_t value);
uint16_t ones_sum(const uint8_t* bytes, unsigned size, uint32_t start);
uint16_t pseudo_sum(const uint8_t* ip, bool ipv6, uint8_t protocol, unsigned length);
uint32_t toeplitz(const uint8_t* key, const uint8_t* bytes, unsigned size);

// rx.c and tx.c
void arrive(struct nic* nic, const uint8_t* frame, unsigned size);
int fill_rx_ring(struct rx_queue* queue);
void empty_rx_ring(struct rx_queue* queue);
uint16_t strict_receive(void* queue, struct rte_mbuf** packets, uint16_t most);
unsigned free_sent(struct tx_queue* queue, unsigned packets);
uint16_t strict_prepare(void* queue, struct rte_mbuf** packets, uint16_t count);
uint16_t strict_send(void* queue, struct rte_mbuf** packets, uint16_t count);
bool enter_burst(struct nic* nic, atomic_uint* users);

// rules.c and tables.c
struct fate {
  bool drop, flag, has_mark, has_meta, has_queue;
  uint32_t mark, meta;
  uint16_t queue;
};
extern struct rte_flow_ops strict_flow_ops;
void open_flows(struct nic* nic);
void close_flows(struct nic* nic);
void stop_flows(struct nic* nic);
void pass_time(struct nic* nic, unsigned seconds);
// False when no rule matches.
bool apply_rules(struct nic* nic, const uint8_t* frame, unsigned size, struct fate* fate);
bool is_isolated(const struct nic* nic);
unsigned count_rules(const struct nic* nic);
unsigned count_tables(const struct nic* nic);
