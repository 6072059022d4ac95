#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

namespace dpdk {

// Gets the packets out of the rings between lcores before a generation ends. With its other sources
// stopped, each lcore empties its inlets once for each RSS node that a packet may pass, and begins
// a round only when all the others have finished the one before.
class Drain {
 public:
  Drain(unsigned lcores, unsigned rounds) : rounds_(rounds), reached_(lcores) {
    for (unsigned lcore = 0; lcore < lcores; lcore++) leave(lcore);
  }

  bool needed() const { return rounds_ > 0; }
  // No lcore waits for one that has not joined, or has left.
  void join(unsigned lcore) { reached_[lcore] = 0; }
  void leave(unsigned lcore) { reached_[lcore] = kGone; }

  // `walk` returns whether it found packets. Returns true when this lcore is done.
  template <class Walk>
  bool step(unsigned lcore, Walk walk) {
    std::atomic<unsigned>& mine = reached_[lcore];
    if (mine == 0) mine = 1;
    const unsigned round = mine;
    if (round > rounds_) return true;
    bool allIn =
        std::all_of(reached_.begin(), reached_.end(), [&](auto& other) { return other >= round; });
    if (!walk() && allIn) mine = round + 1;
    return mine > rounds_;
  }

 private:
  static constexpr unsigned kGone = ~0u;

  const unsigned rounds_;
  std::vector<std::atomic<unsigned>> reached_;
};

}  // namespace dpdk
