#pragma once

#include <rte_ethdev.h>

#include <atomic>
#include <vector>

#include "ethdev/port_config.h"

namespace dpdk {

// While it exists, Rx callbacks put right what a driver gets wrong in received mbufs, for every
// user of the port. Other drivers pay nothing. No queue may be polled as it comes or goes.
class RxRepair {
 public:
  // Packets that cannot be repaired are freed and added to `discarded`.
  RxRepair(const Device& device, uint16_t queues, std::atomic<uint64_t>& discarded);
  ~RxRepair();
  RxRepair(const RxRepair&) = delete;

 private:
  void remove();

  const uint16_t port_;
  std::vector<const rte_eth_rxtx_callback*> callbacks_;  // by queue
};

}  // namespace dpdk
