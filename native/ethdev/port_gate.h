// Keeps threads out of a driver's queues while it takes them apart, as on a reset or when its peer
// leaves. A pause waits only for the calls of the driver that are under way, and never for a walk.
#pragma once

#include <rte_ethdev.h>

#include <atomic>
#include <cstdint>

namespace dpdk {

enum Direction { kRx, kTx };

struct alignas(RTE_CACHE_LINE_SIZE) QueueGate {
  std::atomic<bool> entered;
};

struct PortGate {
  std::atomic<uint32_t> pauses;
  // One more than the id of a port whose driver calls this port's queues itself, as a bond's does.
  std::atomic<uint16_t> carrier;
  QueueGate queues[2][RTE_MAX_QUEUES_PER_PORT];
};

// By port id. Only the pages of queues in use become resident.
inline PortGate portGates[RTE_MAX_ETHPORTS];

// Held by a queue's one user around each call of the driver, which it may make only if this is
// true.
class QueuePass {
 public:
  QueuePass(uint16_t port, Direction direction, uint16_t queue)
      : gate_(portGates[port].queues[direction][queue]) {
    gate_.entered.store(true, std::memory_order_relaxed);
    // The processor's barrier is left to PortPause, which makes every thread run one.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    open_ = portGates[port].pauses.load(std::memory_order_acquire) == 0;
  }
  ~QueuePass() { gate_.entered.store(false, std::memory_order_release); }
  QueuePass(const QueuePass&) = delete;

  explicit operator bool() const { return open_; }

 private:
  QueueGate& gate_;
  bool open_;
};

// While one exists the port receives nothing and takes nothing to send, and nor does its carrier.
// Any thread that holds no QueuePass may make one, and they may overlap.
class PortPause {
 public:
  explicit PortPause(uint16_t port) noexcept;
  ~PortPause();
  PortPause(const PortPause&) = delete;

 private:
  PortGate* const gates_[2];
};

}  // namespace dpdk
