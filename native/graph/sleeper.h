#pragma once

#include <poll.h>
#include <rte_epoll.h>

#include "graph/lcore_graph.h"
#include "support/doorbell.h"
#include "support/owned_fd.h"

namespace dpdk {

// Puts an lcore to sleep until a source of one generation has work: arm(), walk once more, and if
// that found nothing and it is still possible(), wait(); then disarm(). It lives on the lcore, and
// must be gone before another lcore walks its queues.
class Sleeper {
 public:
  Sleeper(Run& run, unsigned lcore, const LcoreGraph& graph);
  ~Sleeper();
  Sleeper(const Sleeper&) = delete;

  // Whether every source would announce its work. The lcore's pulse then says why not.
  bool possible();
  // Returns false, with nothing armed, when the lcore must poll this time.
  bool arm();
  void disarm();
  // Also ends when `loop` is readable, or after `timeout` ms unless that is negative. Returns
  // whether a source alone ended it.
  bool wait(int loop, int timeout);
  void foundWork() { vainWakes_ = 0; }

 private:
  struct Queue {
    std::shared_ptr<Port> port;
    uint16_t id;
    RxInterrupts& interrupts;
    std::string label;
    bool enabled = false;
  };
  // In `watched_`. The level-triggered queues follow, and then the sources' own descriptors.
  enum { kLoop, kBell, kVectors, kFirstTap };

  void addQueue(uint16_t port, uint16_t id);
  bool enable(Queue& queue);
  bool refuse(const std::string& subject, const char* predicate);
  void acknowledge();

  IdleState& state_;
  const LcoreGraph& graph_;
  // DPDK's own epoll descriptor for a thread is never closed.
  const OwnedFd vectors_;
  Doorbell::Wake wake_;
  std::vector<Doorbell*> bells_;
  std::vector<Queue> switched_, taps_;
  std::vector<pollfd> watched_;
  std::vector<rte_epoll_event> events_;

  std::string obstacle_;  // that lasts as long as the generation
  std::string reason_;
  unsigned vainWakes_ = 0;
};

}  // namespace dpdk
