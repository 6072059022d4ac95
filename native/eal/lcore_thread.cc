#include "eal/lcore_thread.h"

#include <pthread.h>
#include <rte_errno.h>
#include <rte_lcore.h>

#include "support/failure.h"

namespace dpdk {

LcoreThread::LcoreThread(const std::vector<unsigned>& cpus) {
  cpu_set_t set;
  CPU_ZERO(&set);
  for (unsigned cpu : cpus) CPU_SET(cpu, &set);
  if (int error = pthread_setaffinity_np(pthread_self(), sizeof set, &set)) {
    throw Failure(error, "pthread_setaffinity_np", "an lcore's CPU is outside the process's cpuset",
                  "choose CPUs from eal.lcores");
  }
  if (rte_thread_register() < 0) {
    throw Failure(rte_errno, "rte_thread_register",
                  text("all ", RTE_MAX_LCORE - 1, " lcore slots are taken"),
                  "use fewer lcores, or stop another graph");
  }
  id_ = rte_lcore_id();
  pthread_setname_np(pthread_self(), text("dpdk-lcore-", id_).c_str());
}

LcoreThread::~LcoreThread() { rte_thread_unregister(); }

std::vector<unsigned> allowedCpus() {
  cpu_set_t set;
  CPU_ZERO(&set);
  pthread_getaffinity_np(pthread_self(), sizeof set, &set);
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
    if (CPU_ISSET(cpu, &set)) cpus.push_back(cpu);
  }
  return cpus;
}

}  // namespace dpdk
