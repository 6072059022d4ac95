// The work of programs/ring-bursts.ts. Compile it with -DELEMENT_SIZE=BYTES.
// Usage: ring_bursts EAL-ARGUMENT... -- BURST-FILE
#include <rte_launch.h>
#include <rte_ring.h>

#include "contender.h"

// As in inputs/bursts.ts.
enum { BURST = 256, DOUBLES = BURST * ELEMENT_SIZE / sizeof(double) };
enum { ONE_THREAD_CAPACITY = 1024, TWO_THREADS_CAPACITY = 4096 };
enum { ONE_THREAD_BURSTS = 4096, TWO_THREADS_BURSTS = 65536 };
enum { PRODUCER_LCORE = 1 };

static struct rte_ring* ring;
static const double* input;
static bool threaded, zeroCopy;
// Each has its cache lines to itself, since a different thread writes it.
static _Alignas(RTE_CACHE_LINE_SIZE) double burst[DOUBLES], output[DOUBLES];

static __rte_always_inline unsigned enqueue(bool inPlace) {
  if (!inPlace) return rte_ring_enqueue_burst_elem(ring, burst, ELEMENT_SIZE, BURST, NULL);
  struct rte_ring_zc_data runs;
  unsigned count = rte_ring_enqueue_zc_burst_elem_start(ring, ELEMENT_SIZE, BURST, &runs, NULL);
  if (count == 0) return 0;
  size_t first = (size_t)runs.n1 * ELEMENT_SIZE;
  memcpy(runs.ptr1, burst, first);
  if (runs.n1 < count) memcpy(runs.ptr2, (char*)burst + first, count * ELEMENT_SIZE - first);
  rte_ring_enqueue_zc_elem_finish(ring, count);
  return count;
}

static __rte_always_inline unsigned dequeue(bool inPlace) {
  if (!inPlace) return rte_ring_dequeue_burst_elem(ring, output, ELEMENT_SIZE, BURST, NULL);
  struct rte_ring_zc_data runs;
  unsigned count = rte_ring_dequeue_zc_burst_elem_start(ring, ELEMENT_SIZE, BURST, &runs, NULL);
  if (count == 0) return 0;
  size_t first = (size_t)runs.n1 * ELEMENT_SIZE;
  memcpy(output, runs.ptr1, first);
  if (runs.n1 < count) memcpy((char*)output + first, runs.ptr2, count * ELEMENT_SIZE - first);
  rte_ring_dequeue_zc_elem_finish(ring, count);
  return count;
}

static __rte_always_inline size_t oneThread(bool inPlace) {
  size_t moved = 0;
  for (int i = 0; i < ONE_THREAD_BURSTS; i++) {
    enqueue(inPlace);
    moved += dequeue(inPlace);
  }
  require(moved == ONE_THREAD_BURSTS * BURST, "the ring lost elements");
  return moved;
}

static int produce(void* unused __rte_unused) {
  const bool inPlace = zeroCopy;
  for (int left = TWO_THREADS_BURSTS - 1; left >= 0; left--) {
    burst[0] = left;
    while (enqueue(inPlace) == 0) continue;
  }
  return 0;
}

static size_t twoThreads(bool inPlace) {
  require(rte_eal_remote_launch(produce, NULL, PRODUCER_LCORE) == 0, "cannot start the producer");
  for (int left = TWO_THREADS_BURSTS - 1; left >= 0; left--) {
    while (dequeue(inPlace) == 0) continue;
    require(output[0] == left, "a burst came out of turn");
  }
  rte_eal_wait_lcore(PRODUCER_LCORE);
  return TWO_THREADS_BURSTS * BURST;
}

static size_t pass(void) {
  if (threaded) return twoThreads(zeroCopy);
  return zeroCopy ? oneThread(true) : oneThread(false);
}

static unsigned flagsOf(const char* mode) {
  if (!strcmp(mode, "single")) return RING_F_SP_ENQ | RING_F_SC_DEQ;
  if (!strcmp(mode, "hts")) return RING_F_MP_HTS_ENQ | RING_F_MC_HTS_DEQ;
  require(!strcmp(mode, "multi"), "there is no such mode");
  return 0;
}

// The task is one-thread or two-threads, and may end in -zero-copy.
static void prepare(const char* task, const char* mode) {
  threaded = strstr(task, "two-threads");
  zeroCopy = strstr(task, "zero-copy");
  rte_ring_free(ring);
  unsigned capacity = threaded ? TWO_THREADS_CAPACITY : ONE_THREAD_CAPACITY;
  unsigned flags = RING_F_EXACT_SZ | flagsOf(mode);
  ring = rte_ring_create_elem("ring", ELEMENT_SIZE, capacity, SOCKET_ID_ANY, flags);
  require(ring, "cannot create the ring");
  memcpy(burst, input, sizeof burst);
  memset(output, 0, sizeof output);
}

static uint32_t checksum(void) {
  uint32_t sum = 0;
  for (int i = 0; i < DOUBLES; i++) sum = addToChecksum(sum, output[i]);
  return sum;
}

int main(int argc, char** argv) {
  size_t bytes;
  input = readFile(startEal(argc, argv)[0], &bytes);
  require(bytes == sizeof burst, "the file is not one burst");
  return serveTasks((struct contender){prepare, pass, checksum});
}
