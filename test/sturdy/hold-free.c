// Loaded before DPDK, this makes one race certain. When another thread begins to build a route
// table, it sends SIGUSR2, and holds that thread up until the main one is in rte_mempool_free. That
// call it then holds up until the table has a route. Every call goes on to DPDK.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

#define DPDKS(name) ((__typeof__(name)*)dlsym(dlopen("librte_fib.so", RTLD_NOW), #name))

static atomic_int building, freeing, built, walks;

static void await(atomic_int* flag) {
  for (int ms = 0; !*flag && ms < 20000; ms++) usleep(1000);
}

void* rte_fib_create(const char* name, int socket, void* conf) {
  if (gettid() != getpid() && !atomic_exchange(&building, 1)) {
    kill(getpid(), SIGUSR2);
    await(&freeing);
  }
  return DPDKS(rte_fib_create)(name, socket, conf);
}

int rte_fib_add(void* fib, uint32_t address, uint8_t depth, uint64_t id) {
  if (freeing) built = 1;
  return DPDKS(rte_fib_add)(fib, address, depth, id);
}

void rte_mempool_free(void* pool) {
  if (building && !atomic_exchange(&freeing, 1)) {
    await(&built);
    dprintf(1, "{\"builtDuringFree\":%d,\"walksDuringFree\":%d}\n", built, walks);
  }
  DPDKS(rte_mempool_free)(pool);
}

// These two walk the list of pools under a lock that rte_mempool_free does not take.
void* rte_mempool_lookup(const char* name) {
  walks += freeing;
  return DPDKS(rte_mempool_lookup)(name);
}

void rte_mempool_walk(void* visit, void* argument) {
  walks += freeing;
  DPDKS(rte_mempool_walk)(visit, argument);
}
