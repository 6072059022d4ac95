// l3fwd-graph's main lcore spins between two reports, which slows a worker that shares its CPU or
// its physical core. Preloaded, this makes it sleep, as node-dpdk's main thread does.
#include <rte_cycles.h>

__attribute__((constructor)) static void sleepInDelays(void) {
  rte_delay_us_callback_register(rte_delay_us_sleep);
}
