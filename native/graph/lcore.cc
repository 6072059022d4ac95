#include "graph/lcore.h"

#include <rte_cycles.h>
#include <sched.h>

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

Lcore::Lcore(std::shared_ptr<Run> run, unsigned index)
    : run_(std::move(run)),
      index_(index),
      pulse_(run_->pulses.at(index)),
      thread_(run_->lcores[index].cpus),
      reader_(lcoreGrace(), thread_.id()) {}

Lcore::~Lcore() {
  unstage();
  if (current_.mine) current_.graph->drain().leave(index_);
  if (current_.mine) current_.mine->finish();
  Mempool::flushCaches();
}

LcoreGraph& Lcore::stage(std::shared_ptr<Graph> graph) {
  if (graph->run() != run_) throw Failure(EINVAL, "addon", "the graph is of another run");
  Use<Graph> use(std::move(graph), "an lcore");
  LcoreGraph& mine = use->take(index_);
  std::unique_ptr<Sleeper> sleeper;
  if (run_->idle == IdleMode::kInterrupt) sleeper = std::make_unique<Sleeper>(*run_, index_, mine);
  // So that the statistics are right as soon as the graph has started.
  if (sleeper && !current_.mine) sleeper->possible();
  unstage();
  use->drain().join(index_);
  staged_ = {std::move(use), &mine, std::move(sleeper)};
  return mine;
}

void Lcore::unstage() {
  if (staged_.mine) staged_.graph->drain().leave(index_);
  staged_.sleeper.reset();
  staged_ = {};
}

void Lcore::switchToStaged() {
  if (current_.mine) staged_.mine->takeOver(*current_.mine);
  current_.sleeper.reset();
  staged_.graph->arrive();
  current_ = std::exchange(staged_, {});
  idleSince_ = 0;
  if (current_.sleeper) current_.sleeper->possible();
  // Otherwise the old generation's pools could never be seen to be full, and be freed.
  Mempool::flushCaches();
}

void Lcore::rest(uint64_t idleCycles) {
  bool lull = idleCycles >= cyclesIn(kLullMicros);
  // As a lull begins. Its cache may hold mbufs that came from other lcores, which are short of
  // them.
  if (lull && sleepMicros_ <= kLongestSleepMicros) Mempool::flushCaches();
  sleepMicros_ = std::clamp(sleepMicros_ * 2, kShortestSleepMicros,
                            lull ? kLongestSleepInLullMicros : kLongestSleepMicros);
  timespec duration{0, sleepMicros_ * 1000L};
  reader_.offline();
  userReaders_->offline();
  nanosleep(&duration, nullptr);
  reader_.online();
  userReaders_->online();
}

bool Lcore::mustLeave() const {
  return run_->stopping || (current_.graph->replaced() && staged_.mine) ||
         current_.mine->scriptsFailed();
}

// Returns false when the lcore must back off instead. Otherwise it is drowsy, or has work.
bool Lcore::prepareToSleep() {
  Sleeper& sleeper = *current_.sleeper;
  if (!sleeper.arm()) return false;
  // What came between the last walk and the arming announced itself to nobody.
  const bool found = current_.mine->walk() || std::exchange(filterTookPackets, false);
  if (found || mustLeave()) {
    sleeper.disarm();
    idleSince_ = 0;
    return true;
  }
  drowsy_ = sleeper.possible();
  if (!drowsy_) sleeper.disarm();
  return drowsy_;
}

// The event loop runs only after this, so a script's timers and messages find the readers online.
bool Lcore::sleep(int loop, int timeout) {
  drowsy_ = false;
  bool bySource = false;
  if (timeout != 0) {
    current_.mine->publish(true);
    Mempool::flushCaches();
    userReaders_->sleep();
    bySource = current_.sleeper->wait(loop, current_.mine->txQueues().longestSleep(timeout));
    userReaders_->wake();
  }
  current_.sleeper->disarm();
  return bySource;
}

Lcore::Event Lcore::walkUntil(uint64_t end) {
  const Graph& graph = *current_.graph.get();
  LcoreGraph& mine = *current_.mine;
  const uint64_t spin = cyclesIn(kSpinMicros);
  // A script can make a walk take any time.
  const unsigned clockMask = mine.hasScripts() ? 0 : kWalksPerClockRead - 1;

  while (!graph.everyoneArrived() && !run_->stopping) {
    userReaders_->quiescent();
    if (rte_rdtsc() >= end) return Event::kNone;
    sched_yield();
  }
  for (unsigned walks = 1; !run_->stopping.load(std::memory_order_relaxed); walks++) {
    if (graph.replaced() && staged_.mine) break;
    uint64_t start = run_->timeWalks ? rte_rdtsc() : 0;
    bool busy = mine.walk();
    reader_.quiescent();
    userReaders_->quiescent();
    if (mine.scriptsFailed()) return Event::kFailed;
    if (busy && run_->timeWalks) pulse_.walkTimes.add(rte_rdtsc() - start);
    if (busy || std::exchange(filterTookPackets, false)) {
      idleSince_ = 0;
      if ((walks & clockMask) == 0 && rte_rdtsc() >= end) return Event::kNone;
      continue;
    }
    uint64_t now = rte_rdtsc();
    if (idleSince_ == 0) {
      mine.publish(false);
      idleSince_ = now;
      sleepMicros_ = 0;
      if (current_.sleeper) current_.sleeper->foundWork();
    }
    if (now >= end) return Event::kNone;
    if (run_->idle == IdleMode::kPoll || now - idleSince_ < spin) continue;
    if (!current_.sleeper || !prepareToSleep()) rest(now - idleSince_);
    if (drowsy_) return Event::kNone;
  }
  return endGeneration(end);
}

Lcore::Event Lcore::endGeneration(uint64_t end) {
  LcoreGraph& mine = *current_.mine;
  Drain& drain = current_.graph->drain();
  mine.stopIntake();
  bool busy = false;
  while (!drain.step(index_, [&] { return busy = mine.walk(); })) {
    reader_.quiescent();
    userReaders_->quiescent();
    if (mine.scriptsFailed()) return Event::kFailed;
    if (rte_rdtsc() >= end) return Event::kNone;
    if (!busy) sched_yield();
  }
  if (run_->stopping) return Event::kStopped;
  switchToStaged();
  return Event::kSwitched;
}

void Lcore::begin() {
  userReaders_.emplace(text("lcore ", index_, " of a graph"));
  if (!current_.mine && staged_.mine) switchToStaged();
}

Lcore::Event Lcore::runSlice() {
  if (!current_.mine) return Event::kStopped;
  std::lock_guard slice(run_->claims.slice(index_));
  reader_.online();
  Event event = walkUntil(rte_rdtsc() + cyclesIn(kSliceMicros));
  current_.mine->txQueues().tend();
  reader_.offline();
  if (event == Event::kStopped || event == Event::kFailed) userReaders_.reset();
  current_.mine->publish(false);
  pulse_.slices.fetch_add(1, std::memory_order_relaxed);
  return event;
}

}  // namespace dpdk
