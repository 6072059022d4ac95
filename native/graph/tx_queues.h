#pragma once

#include <bitset>
#include <chrono>
#include <functional>
#include <set>
#include <vector>

#include "graph/claims.h"

namespace dpdk {

// The Tx queues of one lcore in one generation, at most one a port, shared by its nodes.
class TxQueues {
 public:
  TxQueues(Claims& claims, unsigned lcore);
  ~TxQueues();
  TxQueues(const TxQueues&) = delete;

  // A port that a node has `named` is kept for as long as the generation lasts.
  void claim(const std::shared_ptr<Port>& port, bool named);
  // For a port that packets turn out to need, such as that of a route added later.
  const QueueClaim* tryClaim(uint16_t id) noexcept {
    return held_[id] ? held_[id].get() : claimNow(id);
  }

  // While it exists, `forget` is called, between walks, with each port whose queue is given back.
  class User {
   public:
    User(TxQueues& queues, std::function<void(uint16_t)> forget);
    ~User();
    User(const User&) = delete;

   private:
    friend TxQueues;
    TxQueues& queues_;
    const std::function<void(uint16_t)> forget_;
  };

  void noteSent(uint16_t id) { sent_[id] = true; }
  // Between walks, these two. The first also gets sent mbufs back from the queues that are idle.
  void tend() noexcept;
  // Shortens a sleep, in milliseconds or -1, so that tend() comes in time.
  int longestSleep(int timeout) const;

  // Makes every graph give back its Tx queues of a port that nothing else uses or names, and claim
  // none while it is recalled(). Blocks until they have, or for a few seconds if an lcore is stuck.
  static void recall(const Port& port);

 private:
  using Clock = std::chrono::steady_clock;
  struct Look {
    uint16_t port;
    Clock::time_point due;
    std::chrono::milliseconds pause;
  };

  const QueueClaim* claimNow(uint16_t id) noexcept;
  void releaseRecalled() noexcept;

  Claims& claims_;
  const unsigned lcore_;
  // These three change only under the mutex of the list of all TxQueues.
  SharedClaim held_[RTE_MAX_ETHPORTS];
  std::bitset<RTE_MAX_ETHPORTS> named_;
  std::set<const User*> users_;
  std::atomic<bool> recalled_{false};
  bool sent_[RTE_MAX_ETHPORTS] = {};
  std::vector<Look> looks_;
};

}  // namespace dpdk
