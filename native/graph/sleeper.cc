#include "graph/sleeper.h"

#include <rte_cycles.h>
#include <rte_interrupts.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

namespace dpdk {
namespace {

// A source that ends this many sleeps at once, with nothing to show, would make the lcore spin.
constexpr unsigned kMostVainWakes = 8;
constexpr unsigned kAtOnceMicros = 100;

}  // namespace

Sleeper::Sleeper(Run& run, unsigned lcore, const LcoreGraph& graph)
    : state_(run.pulses[lcore].idle),
      graph_(graph),
      vectors_(epoll_create1(EPOLL_CLOEXEC), "epoll_create1") {
  // A producer may still be calling this when the sleeper is gone.
  auto bell = std::make_shared<OwnedFd>(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd");
  wake_ = std::make_shared<std::function<void()>>([bell] { eventfd_write(bell->get(), 1); });
  for (int fd : {-1, bell->get(), vectors_.get()}) watched_.push_back({fd, POLLIN, 0});

  WakeSources sources;
  for (const auto& source : graph.sources()) source.node->addWakeSources(sources);
  bells_ = sources.doorbells;
  bells_.push_back(&run.changed);
  for (auto [port, queue] : sources.rxQueues) addQueue(port, queue);
  for (int fd : sources.descriptors) watched_.push_back({fd, POLLIN, 0});
  events_.resize(switched_.size());
  // An lcore polls for a while before its first sleep, which is the later look that this needs.
  for (Doorbell* each : bells_) each->watch();
}

Sleeper::~Sleeper() {
  disarm();
  for (const Queue& queue : switched_) queue.interrupts.withdraw(queue.id, vectors_.get());
}

void Sleeper::addQueue(uint16_t portId, uint16_t id) {
  std::shared_ptr<Port> port = Port::byId(portId);
  RxInterrupts& interrupts = port->rxInterrupts();
  if (!interrupts.lack().empty()) {
    if (obstacle_.empty()) obstacle_ = text(port->label(), " ", interrupts.lack());
    return;
  }
  bells_.push_back(&port->filter()->doorbell(id));
  const bool level = interrupts.levelTriggered();
  (level ? taps_ : switched_).push_back({port, id, interrupts, port->label()});
  if (level) watched_.push_back({interrupts.descriptor(id), POLLIN, 0});
}

bool Sleeper::refuse(const std::string& subject, const char* predicate) {
  state_.setReason(reason_.assign(subject).append(predicate));
  return false;
}

bool Sleeper::possible() {
  if (!obstacle_.empty()) return refuse(obstacle_, "");
  for (const auto& source : graph_.sources()) {
    if (source.node->needsPolling()) return refuse(source.label, " needs polling");
  }
  for (const auto* queues : {&switched_, &taps_}) {
    for (const Queue& queue : *queues) {
      if (queue.enabled && !queue.interrupts.reportsTo(queue.id, vectors_.get()))
        return refuse(queue.label, " is recovering");
      if (!queue.port->filter()->pollsUnclaimed()) continue;
      return refuse(queue.label, " has flow rules that poll an Rx queue which no graph has");
    }
  }
  state_.setReason("");
  return true;
}

// Not registered sooner, as the queue may still have been another lcore's.
bool Sleeper::enable(Queue& queue) {
  const auto result = queue.interrupts.enable(queue.id, vectors_.get());
  if (result == RxInterrupts::Enabling::kNever)
    obstacle_ = text(queue.label, " has an Rx interrupt that cannot be waited for");
  return queue.enabled = result == RxInterrupts::Enabling::kDone;
}

bool Sleeper::arm() {
  if (vainWakes_ >= kMostVainWakes) {
    vainWakes_--;
    return refuse("a source", " announces work that no walk finds");
  }
  if (!possible()) return false;
  for (Queue& queue : switched_) {
    if (enable(queue)) continue;
    disarm();
    return refuse(queue.label, " failed to enable an Rx interrupt");
  }
  for (Doorbell* bell : bells_) bell->arm(wake_);
  return true;
}

// A bell stays armed until it rings, which at worst ends one later sleep early.
void Sleeper::disarm() {
  for (Queue& queue : switched_) {
    if (std::exchange(queue.enabled, false)) queue.interrupts.disable(queue.id);
  }
}

bool Sleeper::wait(int loop, int timeout) {
  watched_[kLoop].fd = loop;
  const uint64_t start = rte_rdtsc();
  state_.sleeps.fetch_add(1, std::memory_order_relaxed);
  state_.asleep.store(true, std::memory_order_relaxed);
  const int ready = poll(watched_.data(), watched_.size(), timeout);
  state_.asleep.store(false, std::memory_order_relaxed);
  if (ready <= 0) return false;
  acknowledge();
  if (watched_[kLoop].revents) return false;
  const bool atOnce = rte_rdtsc() - start < rte_get_tsc_hz() / 1000000 * kAtOnceMicros;
  vainWakes_ = atOnce ? vainWakes_ + 1 : 0;
  return true;
}

void Sleeper::acknowledge() {
  eventfd_t rings;
  if (watched_[kBell].revents) eventfd_read(watched_[kBell].fd, &rings);
  if (watched_[kVectors].revents) RxInterrupts::acknowledge(vectors_.get(), events_);
  for (size_t i = 0; i < taps_.size(); i++) {
    pollfd& tap = watched_[kFirstTap + i];
    // Its interface was deleted, and it would report that for ever.
    if (tap.revents & POLLERR) tap.fd = -1;
    if (tap.revents & POLLIN) taps_[i].interrupts.prompt();
  }
}

}  // namespace dpdk
