// The stop and close of a Port, where its driver may refuse.
#include <rte_dev.h>
#include <rte_errno.h>

#include "eal/log.h"
#include "ethdev/port.h"
#include "support/forever.h"

namespace dpdk {
namespace {

struct Leftovers {
  std::mutex mutex;
  std::vector<std::string> failures;
  // Those of devices that never stopped, and may still write to them.
  std::vector<Use<Mempool>> pools;
};

bool hasOtherPorts(const Device& device) {
  uint16_t id;
  RTE_ETH_FOREACH_DEV_OF(id, device.info.device) {
    if (id != device.id) return true;
  }
  return false;
}

}  // namespace

bool Port::unstopped() const {
  std::lock_guard guard(mutex_);
  return state_ == State::kUnstopped;
}

void Port::finishStop() {
  LogScope log;
  const int result = halt();
  setState(result == 0 ? State::kStopped : State::kUnstopped);
  // DPDK has let go of the driver's burst functions by now, and only a start takes them again.
  log.check(result, "rte_eth_dev_stop",
            text("the driver refuses to stop ", label(), ", which passes no packets until it has"),
            "stop the device's other ports first, such as its representors, and try again");
}

void Port::closeDevice(bool stopped) {
  const bool gone = removed();
  const int result = stopped ? rte_eth_dev_close(id()) : 0;
  if (stopped && !hasOtherPorts(device_)) rte_dev_remove(device_.info.device);

  auto& leftovers = forever<Leftovers>();
  std::lock_guard guard(leftovers.mutex);
  if (!stopped) {
    for (Use<Mempool>& pool : pools_) leftovers.pools.push_back(std::move(pool));
    leftovers.failures.push_back(
        text(label(), " did not stop, so it keeps its device and its pool until the process ends"));
  } else if (result < 0 && !gone) {
    leftovers.failures.push_back(
        text("the driver of ", label(), " did not close it cleanly: ", rte_strerror(-result)));
  }
}

std::vector<std::string> takeCloseFailures() {
  auto& leftovers = forever<Leftovers>();
  std::lock_guard guard(leftovers.mutex);
  return std::exchange(leftovers.failures, {});
}

}  // namespace dpdk
