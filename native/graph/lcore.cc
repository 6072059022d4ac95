#include "graph/lcore.h"

#include <rte_cycles.h>

#include <algorithm>
#include <ctime>

#include "mbuf/mempool.h"

namespace dpdk {
namespace {

constexpr unsigned kSliceMicros = 2000;
// Reading the clock costs as much as forwarding a packet, so a busy lcore rarely does.
constexpr unsigned kWalksPerClockRead = 16;
// An idle lcore polls this long, then sleeps for a time that doubles up to the longest.
constexpr unsigned kSpinMicros = 100;
constexpr unsigned kShortestSleepMicros = 16;
constexpr unsigned kLongestSleepMicros = 1000;
// Each wake-up costs tens of microseconds in a virtual machine, so a long lull gets longer sleeps.
constexpr unsigned kLullMicros = 100000;
constexpr unsigned kLongestSleepInLullMicros = 4000;

uint64_t cyclesIn(unsigned micros) { return rte_get_tsc_hz() / 1000000 * micros; }

}  // namespace

Lcore::Lcore(std::shared_ptr<Graph> graph, unsigned index)
    : graph_(std::move(graph), "an lcore"),
      mine_(graph_->take(index)),
      thread_(graph_->spec().lcores[index].cpus),
      reader_(thread_.id()),
      busyPoll_(graph_->spec().busyPoll) {}

Lcore::~Lcore() {
  mine_.publish(true);
  Mempool::flushCaches();
}

void Lcore::rest(uint64_t idleCycles) {
  bool lull = idleCycles >= cyclesIn(kLullMicros);
  sleepMicros_ = std::clamp(sleepMicros_ * 2, kShortestSleepMicros,
                            lull ? kLongestSleepInLullMicros : kLongestSleepMicros);
  timespec duration{0, sleepMicros_ * 1000L};
  reader_.offline();
  nanosleep(&duration, nullptr);
  reader_.online();
}

bool Lcore::runSlice() {
  const uint64_t end = rte_rdtsc() + cyclesIn(kSliceMicros);
  const uint64_t spin = cyclesIn(kSpinMicros);
  reader_.online();
  for (unsigned walks = 1; !graph_->stopping(); walks++) {
    bool busy = mine_.walk();
    reader_.quiescent();
    if (busy) {
      idleSince_ = 0;
      if (walks % kWalksPerClockRead == 0 && rte_rdtsc() >= end) break;
      continue;
    }
    uint64_t now = rte_rdtsc();
    if (idleSince_ == 0) {
      mine_.publish(false);
      idleSince_ = now;
      sleepMicros_ = 0;
    }
    if (now >= end) break;
    if (!busyPoll_ && now - idleSince_ >= spin) rest(now - idleSince_);
  }
  reader_.offline();
  mine_.publish(false);
  return !graph_->stopping();
}

}  // namespace dpdk
