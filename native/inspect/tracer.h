#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>

#include "graph/probe.h"
#include "inspect/packet_filter.h"

namespace dpdk {

// Follows the next few packets that match a filter. A flag in the mbuf says which to look up.
class Tracer final : public Probe {
 public:
  static constexpr uint32_t kBytesKept = 256;

  struct Step {
    std::string node, label, target;
    unsigned lcore;
    Fate fate;
    unsigned detail;
    double micros;  // since the first step
    uint32_t length;
    std::string bytes;
  };
  struct Trace {
    uint32_t number;
    uint64_t start;  // in cycles
    std::vector<Step> steps;
  };

  // With `from`, packets are picked as they leave that node, and otherwise a source.
  Tracer(PacketFilter filter, uint32_t count, std::optional<std::string> from);

  // Once every lcore has this probe, or one that lacks it might get a packet and not tell.
  void startPicking() { picking_ = true; }
  // With `all`, those that are still on their way too.
  std::vector<Trace> take(bool all);

 private:
  bool wants(const Site&) const override { return true; }
  void see(const Site& site, Fate fate, unsigned detail, rte_mbuf* const* packets,
           unsigned count) noexcept override;
  void walked(unsigned lcore) noexcept override;

  bool follow(const Site& site, Fate fate, unsigned detail, const rte_mbuf* packet);
  void begin(const Site& site, Fate fate, unsigned detail, rte_mbuf* packet);
  void addStep(Trace& trace, const Site& site, Fate fate, unsigned detail, const rte_mbuf* packet);

  const PacketFilter filter_;
  const std::optional<std::string> from_;
  const uint64_t flag_;
  const uint32_t count_;
  std::atomic<uint32_t> begun_{0};
  std::atomic<bool> picking_{false}, anyEnding_{false};
  // By lcore. A walk that began too early picks nothing, or a loop's trace might lack its start.
  bool earlyWalk_[RTE_MAX_LCORE] = {};

  std::mutex mutex_;
  std::map<const rte_mbuf*, Trace> open_;
  std::vector<Trace> done_;
};

}  // namespace dpdk
