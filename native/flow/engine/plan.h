// What lcores read of a port's rules, and how they take packets through it.
#pragma once

#include <map>

#include "flow/engine/subtable.h"

namespace dpdk::flow {

// Received packets go through the first two in turn.
enum Domain : uint8_t { kTransfer, kIngress, kEgress, kDomainCount };
constexpr unsigned kMaxGroups = 256;

// Never changed once published, though its subtables are.
struct Plan {
  using Group = std::vector<std::shared_ptr<const Subtable>>;

  std::map<uint32_t, Group> groups[kDomainCount];
  uint64_t needs[2] = {};  // the bits that any shape requires, for Rx and for Tx
  bool isolated = false;
};

struct Counters {
  std::atomic<uint64_t> dropped{0};   // by a drop action
  std::atomic<uint64_t> isolated{0};  // for matching no rule
  std::atomic<uint64_t> missed{0};    // as a queue or port had no room
  std::atomic<uint64_t> failed{0};    // as an action could not be taken
};

// Takes what rules send to an Rx queue.
class QueueSink {
 public:
  // Frees and counts what does not fit.
  virtual void push(uint16_t queue, rte_mbuf** packets, unsigned count) noexcept = 0;

 protected:
  ~QueueSink() = default;
};

struct Arrival {
  uint16_t queue, queueCount;
  QueueSink& sink;
};

// These free or hand on the packets that do not stay, and return how many do, in their order.
unsigned runIngress(const Plan& plan, const Arrival& arrival, Counters& counters,
                    rte_mbuf** packets, unsigned count) noexcept;
unsigned runEgress(const Plan& plan, Counters& counters, rte_mbuf** packets,
                   unsigned count) noexcept;

}  // namespace dpdk::flow
