// What the care of net_memif, net_vhost and net_virtio_user has in common.
#pragma once

#include <map>
#include <mutex>

#include "ethdev/driver_care.h"

namespace dpdk {

// The request's devargs with these keys set, or removed where they have no value.
std::string withArguments(const DeviceRequest& request,
                          const std::map<std::string, std::optional<std::string>>& changes);
uint32_t numberArgument(const DeviceRequest& request, const char* key, uint32_t otherwise);

// New rings raise no interrupts until they are told to, so lcores that sleep on the port must ask
// again.
void wakeSleepers(uint16_t port);

// These drivers forget their counters when a peer leaves or the queues are set up again.
class SocketCare : public DriverCare {
 public:
  std::unique_lock<std::mutex> steadyCounters() override { return std::unique_lock(counting_); }
  void amendStats(const Device& device, rte_eth_stats& stats) override;
  void resetStats(const Device& device) override;

 protected:
  // With steadyCounters(), and while nobody uses the queues. Moves the driver's counts to kept_.
  void keepCounters(uint16_t port);

  rte_eth_stats kept_{};

 private:
  std::mutex counting_;
};

}  // namespace dpdk
