#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "flow/engine/edit.h"
#include "flow/engine/match.h"
#include "flow/engine/spread.h"

namespace dpdk::flow {

// The way out of another port.
class Outlet {
 public:
  virtual ~Outlet() = default;
  // Takes all of the packets, and returns how many it sent.
  virtual unsigned send(rte_mbuf** packets, unsigned count) noexcept = 0;
  virtual bool closed() const = 0;
};

// Where a packet, or a copy of it, goes: one of the three.
struct Destination {
  uint16_t queue = 0;
  std::optional<Spread> spread = {};
  std::shared_ptr<Outlet> outlet = {};
};

struct Rule;

// A rule's place among those with the same key.
struct Link {
  std::atomic<Link*> next{nullptr};
  Rule* rule = nullptr;
};

// What most rules do without.
struct RuleExtras {
  std::vector<Range> ranges;
  std::unique_ptr<Link[]> links;  // for its further keys
  std::vector<Edit> edits;
  std::vector<Destination> destinations;
  uint32_t ageTimeout = 0;           // in seconds, or 0
  std::atomic<uint64_t> lastHit{0};  // in cycles
  uint64_t reportedHit = 0;          // the lastHit for which it was reported as aged
};

// What a rule's actions need to know of its port.
struct RuleContext {
  uint16_t rxQueues;
  // Null when there is no such port.
  std::function<std::shared_ptr<Outlet>(uint32_t port)> outlet;
};

// Its compressed original follows it in memory.
struct Rule {
  enum Fate : uint8_t { kAccept, kDrop, kQueue, kJump, kDeliver };
  struct Free {
    void operator()(Rule* rule) const {
      rule->~Rule();
      operator delete(rule);
    }
  };
  using Owned = std::unique_ptr<Rule, Free>;

  // Throws a FlowFailure for actions that the engine cannot take.
  static Owned compile(const PackedRule& packed, const Match& match, const RuleContext& context);

  std::vector<uint8_t> original() const {
    return expand({reinterpret_cast<const char*>(this + 1), savedSize});
  }
  Link& link(unsigned key) { return key == 0 ? first : extras->links[key - 1]; }
  // One more than the highest queue that it names, or 0.
  unsigned queuesNeeded() const;
  bool namesClosedPort() const {
    auto closed = [](const Destination& to) { return to.outlet && to.outlet->closed(); };
    return extras && std::any_of(extras->destinations.begin(), extras->destinations.end(), closed);
  }
  bool makesCopies() const {
    return fate == kDeliver && (passes || extras->destinations.size() > 1);
  }

  Link first;
  uint64_t order = 0;  // its priority, and then its age. The least wins
  std::unique_ptr<RuleExtras> extras;
  uint32_t target = 0;  // the queue or group
  uint32_t mark = 0;
  Fate fate = kAccept;
  bool counts : 1, marks : 1, flags : 1, passes : 1;
  uint16_t savedSize = 0;
  std::atomic<uint64_t> hits{0}, bytes{0};
};

}  // namespace dpdk::flow
