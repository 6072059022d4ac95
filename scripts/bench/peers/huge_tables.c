// Puts a program's large DPDK allocations on transparent hugepages, where node-dpdk has its tables.
// Under --no-huge they would lie on 4 kB pages, and lookups would mostly wait for the TLB.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <rte_malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define HUGE_PAGE (2 << 20)

static void* large[16];
static unsigned largeCount;

void* rte_zmalloc_socket(const char* type, size_t size, unsigned align, int socket) {
  if (size < HUGE_PAGE / 4 || largeCount == sizeof large / sizeof *large) {
    __typeof__(rte_zmalloc_socket)* real = dlsym(RTLD_NEXT, "rte_zmalloc_socket");
    return real(type, size, align, socket);
  }
  size = (size + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
  void* memory = aligned_alloc(HUGE_PAGE, size);
  if (!memory) return NULL;
  madvise(memory, size, MADV_HUGEPAGE);
  return large[largeCount++] = memset(memory, 0, size);
}

void rte_free(void* memory) {
  for (unsigned i = 0; i < largeCount; i++) {
    if (large[i] == memory) return;
  }
  __typeof__(rte_free)* real = dlsym(RTLD_NEXT, "rte_free");
  real(memory);
}
