#include "ethdev/port_gate.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace dpdk {
namespace {

bool membarrier(int command) { return syscall(SYS_membarrier, command, 0, 0) == 0; }

void fenceEveryThread() {
  static const bool expedited = membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
  if (expedited && membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)) return;
  // Where a sandbox forbids the call. No processor holds a store back for anything like this long.
  for (int i = 0; i < 10; i++) usleep(1000);
}

PortGate* carrierOf(uint16_t port) {
  const uint16_t carrier = portGates[port].carrier;
  return carrier ? &portGates[carrier - 1] : nullptr;
}

}  // namespace

PortPause::PortPause(uint16_t port) noexcept : gates_{&portGates[port], carrierOf(port)} {
  for (PortGate* gate : gates_) {
    if (gate) gate->pauses++;
  }
  fenceEveryThread();
  for (PortGate* gate : gates_) {
    if (!gate) continue;
    for (const auto& side : gate->queues) {
      for (const QueueGate& queue : side) {
        while (queue.entered.load(std::memory_order_acquire)) usleep(20);
      }
    }
  }
}

PortPause::~PortPause() {
  for (PortGate* gate : gates_) {
    if (gate) gate->pauses--;
  }
}

}  // namespace dpdk
