#pragma once

#include <rte_ethdev.h>

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "ethdev/egress.h"
#include "ethdev/health.h"
#include "ethdev/port_config.h"
#include "ethdev/port_filter.h"
#include "ethdev/removal.h"
#include "ethdev/rx_interrupts.h"
#include "ethdev/rx_repair.h"
#include "ethdev/rx_surplus.h"
#include "mbuf/mempool.h"
#include "support/resource.h"

namespace dpdk {

class DriverCare;
class QueueClaim;

// An ethdev port: its state, and who owns each of its queues.
class Port final : public Resource, public std::enable_shared_from_this<Port> {
 public:
  // For a device that has just been probed.
  static std::shared_ptr<Port> adopt(Device device, std::unique_ptr<DriverCare> care);
  static std::shared_ptr<Port> byId(uint16_t id);

  Port(Device device, std::unique_ptr<DriverCare> care);
  ~Port() override;

  const Device& device() const { return device_; }
  uint16_t id() const { return device_.id; }
  MacWord egress() const { return MacWord::from(portEgress[id()]); }
  const std::shared_ptr<PortFilter>& filter() const { return filter_; }
  void setMac(rte_ether_addr mac);
  // Where the device filters them, and can be told not to.
  void acceptAllMulticast();

  // These two block. start() returns the configuration as the driver took it.
  PortConfig start(PortConfig config, std::shared_ptr<Mempool> pool);
  void stop();
  // Whether the driver has refused to stop, which leaves the port neither running nor stopped.
  bool unstopped() const;

  // These two block, and are in port_recovery.cc. The first mends what health() tells of.
  void recover(std::optional<RssConfig> rss);
  void giveUp();
  const Health& health() const { return health_; }
  void requireWell(const char* operation) const;

  // Holds off start, stop, close and new claims. Throws if one of the first three is under way.
  std::unique_lock<std::mutex> lock(const char* operation) const;
  // With these two the device may be recovering, and takes a control call only if it is well.
  std::unique_lock<std::mutex> lockEvenIfFaulty(const char* operation) const;
  std::unique_lock<std::mutex> lockRunning(const char* operation) const;
  // For a thread that must not wait. Once it holds this, running() may be asked.
  std::unique_lock<std::mutex> tryLock() const { return {mutex_, std::try_to_lock}; }
  bool running() const { return state_ == State::kRunning; }

  // With lock(). Some drivers crash when asked for counters before their queues are set up.
  bool hasCounters() const { return hasCounters_; }
  std::atomic<uint64_t>& rxDiscarded() { return rxDiscarded_; }
  std::atomic<uint64_t>& rxMissed() { return rxMissed_; }
  DriverCare& care() { return *care_; }
  bool removed();
  // The basic counters, carried over resets. While the device is faulty, those last read.
  rte_eth_stats driverStats();
  void forgetEarlierStats() { earlierStats_ = lastStats_ = {}; }

  // Set from before a stop or close until after it, so that no lcore claims a queue meanwhile.
  std::atomic<bool>& recalled() const { return recalled_; }

  // With a claim of an Rx queue.
  RxInterrupts& rxInterrupts() { return *rxInterrupts_; }

  // The rest needs lockRunning().
  const PortConfig& config() const { return config_; }
  Mempool& pool() const { return *pools_.back().get(); }
  TxLimits txLimits() const;
  bool claimed(Direction direction, uint16_t queue) const {
    return !owners_[direction][queue].empty();
  }
  // Returns the wanted queue, or else the first unclaimed one. Throws when it is claimed.
  uint16_t freeQueue(Direction direction, std::optional<uint16_t> wanted,
                     const char* operation) const;

 private:
  friend class QueueClaim;
  enum class State { kStopped, kChanging, kRunning, kUnstopped, kClosed };

  void release() noexcept override;
  void setState(State state);
  void configure(PortConfig& config, std::shared_ptr<Mempool> pool);
  void startDriver(const PortConfig& config);
  // These two return the driver's refusal, or zero.
  int stopDriver();
  int halt();
  void finishStop();
  void closeDevice(bool stopped);
  void resetDevice(bool running);
  void carryStats();

  const Device device_;
  std::unique_ptr<DriverCare> care_;
  const std::shared_ptr<PortFilter> filter_;
  mutable std::mutex mutex_;
  State state_ = State::kStopped;
  PortConfig config_;
  bool hasCounters_ = false, hasOwnMac_ = false;
  rte_eth_stats earlierStats_{}, lastStats_{};
  std::atomic<uint64_t> rxDiscarded_{0}, rxMissed_{0};
  std::optional<RxRepair> repair_;
  std::optional<RxSurplus> surplus_;
  std::optional<RxInterrupts> rxInterrupts_;
  std::optional<TxRingRoom> txRingRoom_;
  mutable std::atomic<bool> recalled_{false};
  Removal removal_{device_};
  Health health_{device_.id};
  // The last is in use. A failed start may leave queues that still refer to earlier ones.
  std::vector<Use<Mempool>> pools_;
  std::vector<std::string> owners_[2];  // by direction and queue; empty when free
  // Whether they can be set up again.
  enum class RxQueues { kOpen, kKept, kBroken } rxQueues_ = RxQueues::kOpen;
};

// What drivers have reported of their closes since the last call. The ports are gone all the same.
std::vector<std::string> takeCloseFailures();

// The exclusive use of one queue. The port cannot stop or close while it exists.
class QueueClaim {
 public:
  QueueClaim(std::shared_ptr<Port> port, Direction direction, std::optional<uint16_t> queue,
             const std::string& owner);
  ~QueueClaim();
  QueueClaim(const QueueClaim&) = delete;

  // Whether a claim of any queue would succeed now. Cheap enough for an lcore to ask.
  static bool possible(const Port& port, Direction direction);

  const Port& port() const { return *port_.get(); }
  uint16_t queue() const { return queue_; }
  const TxLimits& txLimits() const { return txLimits_; }

 private:
  Use<Port> port_;
  Direction direction_;
  uint16_t queue_;
  TxLimits txLimits_;
};

}  // namespace dpdk
