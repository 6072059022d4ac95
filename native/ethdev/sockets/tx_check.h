#pragma once

#include <rte_ethdev.h>
#include <rte_malloc.h>

#include <vector>

#include "eal/runtime.h"
#include "support/failure.h"

namespace dpdk {

// Has a function say how many packets of each burst a driver may see. The rest stay the caller's.
class TxCheck {
 public:
  TxCheck(uint16_t port, uint16_t queues, rte_tx_callback_fn check, void* argument) : port_(port) {
    for (uint16_t queue = 0; queue < queues; queue++) {
      const auto* callback = rte_eth_add_tx_callback(port, queue, check, argument);
      if (!callback) {
        remove();
        throw Failure(ENOMEM, "rte_eth_add_tx_callback", text("cannot start port ", port),
                      kMoreMemoryRemedy);
      }
      callbacks_.push_back(callback);
    }
  }
  ~TxCheck() { remove(); }
  TxCheck(const TxCheck&) = delete;

 private:
  void remove() {
    for (uint16_t queue = 0; queue < callbacks_.size(); queue++) {
      rte_eth_remove_tx_callback(port_, queue, callbacks_[queue]);
      rte_free(const_cast<rte_eth_rxtx_callback*>(callbacks_[queue]));
    }
  }

  const uint16_t port_;
  std::vector<const rte_eth_rxtx_callback*> callbacks_;
};

}  // namespace dpdk
