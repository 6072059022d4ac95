// Meets each fault through DPDK's public calls, and prints what it saw as JSON.
#include <fcntl.h>
#include <rte_acl.h>
#include <rte_dev.h>
#include <rte_eal.h>
#include <rte_ethdev.h>
#include <rte_fib6.h>
#include <rte_malloc.h>
#include <rte_mbuf.h>
#include <rte_rib.h>
#include <rte_ring.h>
#include <rte_version.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#if RTE_VERSION >= RTE_VERSION_NUM(23, 11, 0, 0)
#define MEMBER "member"
#else
#define MEMBER "slave"
#endif

#define REQUIRE(condition) ((condition) ? (void)0 : (fputs(#condition "\n", stderr), exit(1)))

// getrusage would count what the parent held before the exec.
static long peakKilobytes(void) {
  FILE* status = fopen("/proc/self/status", "r");
  REQUIRE(status);
  char line[256];
  long peak = 0;
  while (fgets(line, sizeof line, status) && sscanf(line, "VmHWM: %ld", &peak) != 1) continue;
  fclose(status);
  return peak;
}

// The megabytes that a build takes before it refuses a table of over 64 kB.
static long aclMegabytes(void) {
  enum { kFields = 4, kRules = 48 };
  struct rte_acl_config config = {.num_categories = 1, .num_fields = kFields, .max_size = 1 << 16};
  for (uint8_t i = 0; i < kFields; i++) {
    config.defs[i] = (struct rte_acl_field_def){
        i ? RTE_ACL_FIELD_TYPE_MASK : RTE_ACL_FIELD_TYPE_BITMASK, i ? 4 : 1, i, i, 4 * i};
  }
  struct rte_acl_ctx* context = rte_acl_create(
      &(struct rte_acl_param){"acl", SOCKET_ID_ANY, RTE_ACL_RULE_SZ(kFields), kRules});
  REQUIRE(context);
  for (uint32_t n = 1; n <= kRules; n++) {
    struct {
      struct rte_acl_rule_data data;
      struct rte_acl_field fields[kFields];
    } rule = {.data = {1, n, n}};
    rule.fields[1 + n % 3] = (struct rte_acl_field){{.u32 = n * 0x01010101}, {.u32 = 32}};
    REQUIRE(rte_acl_add_rules(context, (void*)&rule, 1) == 0);
  }
  const long before = peakKilobytes();
  REQUIRE(rte_acl_build(context, &config) == -ERANGE);
  return (peakKilobytes() - before) >> 10;
}

// Whether a table that never holds more than three routes comes to refuse one.
static int fibRefuses(void) {
  struct rte_fib6_conf conf = {.type = RTE_FIB6_TRIE, .max_routes = 16};
  conf.trie.nh_sz = RTE_FIB6_TRIE_2B;
  conf.trie.num_tbl8 = 64;
  struct rte_fib6* fib = rte_fib6_create("fib", SOCKET_ID_ANY, &conf);
  REQUIRE(fib);
  uint8_t addresses[][16] = {
      {0x20, 1, 0xd, 0xb8}, {0x20, 1, 0xd, 0xb8, 1}, {0x20, 1, 0xd, 0xb8, 2}};
  const uint8_t depths[] = {32, 64, 64};
  for (int round = 0; round < 100; round++) {
    for (int i = 0; i < 3; i++) {
      const int result = rte_fib6_add(fib, (void*)addresses[i], depths[i], 1 + i);
      if (result == -ENOSPC) return 1;
      REQUIRE(result == 0);
    }
    for (int i = 0; i < 3; i++) REQUIRE(rte_fib6_delete(fib, (void*)addresses[i], depths[i]) == 0);
  }
  return 0;
}

static size_t heapInUse(void) {
  struct rte_malloc_socket_stats stats;
  REQUIRE(rte_malloc_get_socket_stats(rte_socket_id_by_idx(0), &stats) == 0);
  return stats.heap_allocsz_bytes;
}

static size_t bytesForEachRibNode(void) {
  struct rte_rib_conf conf = {.max_nodes = 10000};
  const size_t before = heapInUse();
  REQUIRE(rte_rib_create("rib", rte_socket_id_by_idx(0), &conf));
  return (heapInUse() - before) / conf.max_nodes;
}

// Whether all the mbufs of a pool lie at one offset of their pages.
static int mbufsShareAnOffset(void) {
  struct rte_mbuf* mbufs[32];
  struct rte_mempool* pool =
      rte_pktmbuf_pool_create("pool", 32, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
  REQUIRE(pool && rte_pktmbuf_alloc_bulk(pool, mbufs, 32) == 0);
  int alike = 0;
  for (int i = 0; i < 32; i++) alike += ((uintptr_t)mbufs[i] - (uintptr_t)mbufs[16]) % 4096 == 0;
  // The first starts where the pool's memory does.
  return alike >= 31;
}

static unsigned slotsReservedInPlace(const char* name, unsigned flags) {
  struct rte_ring* ring = rte_ring_create(name, 8, SOCKET_ID_ANY, flags);
  struct rte_ring_zc_data runs;
  REQUIRE(ring);
  return rte_ring_enqueue_zc_burst_start(ring, 4, &runs, NULL);
}

// The driver cannot make its second ring, as the name is taken.
static int netRingLeavesARing(void) {
  REQUIRE(rte_ring_create("ETH_RXTX1_net_ring0", 8, SOCKET_ID_ANY, 0));
  REQUIRE(rte_dev_probe("net_ring0") < 0);
  return rte_ring_lookup("ETH_RXTX0_net_ring0") != NULL;
}

static uint16_t addPort(const char* name, const char* key) {
  char devargs[256];
  uint16_t port;
  snprintf(devargs, sizeof devargs, "%s,%s=%s/vhost", name, key, getenv("RUNTIME_DIRECTORY"));
  REQUIRE(rte_dev_probe(devargs) == 0 && rte_eth_dev_get_port_by_name(name, &port) == 0);
  REQUIRE(rte_eth_dev_configure(port, 1, 1, &(struct rte_eth_conf){0}) == 0);
  REQUIRE(rte_eth_tx_queue_setup(port, 0, 256, SOCKET_ID_ANY, NULL) == 0);
  return port;
}

static int virtioLacksCleanup(void) {
  addPort("net_vhost0", "iface");
  return rte_eth_tx_done_cleanup(addPort("net_virtio_user0", "path"), 0, 0) == -ENOTSUP;
}

// Whether a bond gives a member another number of queues.
static int bondConfiguresMembers(void) {
  uint16_t member, bond;
  REQUIRE(rte_dev_probe("net_null0") == 0 && !rte_eth_dev_get_port_by_name("net_null0", &member));
  REQUIRE(rte_eth_dev_configure(member, 2, 2, &(struct rte_eth_conf){0}) == 0);
  REQUIRE(rte_dev_probe("net_bonding0,mode=1,socket_id=0," MEMBER "=net_null0") == 0);
  REQUIRE(rte_eth_dev_get_port_by_name("net_bonding0", &bond) == 0);
  REQUIRE(rte_eth_dev_configure(bond, 1, 1, &(struct rte_eth_conf){0}) == 0);
  struct rte_eth_dev_info info;
  REQUIRE(rte_eth_dev_info_get(member, &info) == 0);
  return info.nb_rx_queues != 2;
}

static void printTelemetrySocket(void) {
  for (int fd = 0; fd < 1024; fd++) {
    struct sockaddr_un address = {0};
    struct stat file;
    if (getsockname(fd, (void*)&address, &(socklen_t){sizeof address}) != 0) continue;
    if (!strstr(address.sun_path, "dpdk_telemetry.v2")) continue;
    REQUIRE(stat(address.sun_path, &file) == 0);
    printf("\"telemetry\": {\"inherited\": %d, \"openToOthers\": %d},\n",
           !(fcntl(fd, F_GETFD) & FD_CLOEXEC), (file.st_mode & S_IWOTH) != 0);
  }
}

int main(int argc, char** argv) {
  umask(0);
  REQUIRE(rte_eal_init(argc, argv) >= 0);
  printf("{\"aclMegabytes\": %ld,\n", aclMegabytes());
  printf("\"fibRefuses\": %d,\n", fibRefuses());
  printf("\"bytesForEachRibNode\": %zu,\n", bytesForEachRibNode());
  printf("\"mbufsShareAnOffset\": %d,\n", mbufsShareAnOffset());
  printf("\"netRingLeavesARing\": %d,\n", netRingLeavesARing());
  printf("\"virtioLacksCleanup\": %d,\n", virtioLacksCleanup());
  printf("\"bondConfiguresMembers\": %d,\n", bondConfiguresMembers());
  printTelemetrySocket();
  printf("\"inPlace\": {\"hts\": %u, \"multi\": %u, \"rts\": %u}}\n",
         slotsReservedInPlace("hts", RING_F_MP_HTS_ENQ), slotsReservedInPlace("multi", 0),
         slotsReservedInPlace("rts", RING_F_MP_RTS_ENQ));
  return 0;
}
