// Decides what may go to Linux, so that a flood of one kind leaves room for the others.
#pragma once

#include <array>
#include <atomic>

#include "linux/flow_hash.h"
#include "linux/token_bucket.h"
#include "support/names.h"

namespace dpdk::kernel {

// The TCP connections that Linux has opened or sent data on, as far as its own frames show. False
// sources draw only resets, second handshake steps and bare acknowledgements, and so never count.
class Sessions {
 public:
  void learn(const uint8_t* frame, unsigned size);
  bool has(uint32_t flow) const { return slot(flow).load(std::memory_order_relaxed) == flow; }

  const FlowHash hash;

 private:
  std::atomic<uint32_t>& slot(uint32_t flow) const { return flows_[flow % flows_.size()]; }

  mutable std::array<std::atomic<uint32_t>, 16384> flows_{};
};

enum TrafficClass : uint8_t { kNeighbourTraffic, kSessionTraffic, kRoutingTraffic, kOtherTraffic };
using ClassRates = std::array<double, kCountOf<TrafficClass>>;

// For one port on one lcore. Each class has a rate, of which one sender gets at most half.
// Broadcast and multicast get three quarters, so that the answers to Linux's own requests for
// neighbours outlast a storm.
class Policer {
 public:
  Policer(const ClassRates& rates, const Sessions& sessions);

  bool admit(const uint8_t* frame, unsigned size, uint64_t now);

 private:
  struct Lane {
    explicit Lane(double perSecond)
        : rate(perSecond), senderRate(perSecond / 2), groupRate(perSecond * 3 / 4) {}
    Rate rate, senderRate, groupRate;
    TokenBucket all, groups;
    std::array<TokenBucket, 256> senders;
  };

  const Sessions& sessions_;
  std::array<Lane, 4> lanes_;
};

}  // namespace dpdk::kernel
