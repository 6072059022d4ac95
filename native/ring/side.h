#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

namespace dpdk {

// lib/ring/options.ts lists the same names in the same order.
enum class SyncMode : uint8_t { kSingle, kMulti, kRts, kHts };

// The producer or consumer side of a ring, and the rules of its mode, which DPDK leaves unchecked.
class RingSide {
 public:
  // One owner is a thread, or a run of a graph. A run passes a side from lcore to lcore only
  // between generations.
  struct Claimant {
    const void* owner;
    std::string name;
    uint64_t generation = 0;
    unsigned lcore = 0;
  };
  using Claim = std::shared_ptr<void>;

  RingSide(SyncMode syncMode, const char* role, const std::string& ring)
      : mode(syncMode), role_(role), ring_(ring) {}

  const SyncMode mode;

  // Throws EBUSY for a second user of a single side. The claim must not outlive the ring.
  Claim claim(Claimant claimant);

  bool worksInPlace() const { return mode == SyncMode::kSingle || mode == SyncMode::kHts; }
  void requireInPlace(const char* operation) const;

  // While JavaScript works in place, DPDK would make other callers spin for as long as it takes,
  // or on a single side lose the elements. So they wait here, for a limited time.
  class Hold {
   public:
    explicit Hold(RingSide& side);
    ~Hold() { side_.hold_.store(0); }
    Hold(const Hold&) = delete;

   private:
    RingSide& side_;
  };
  void awaitUnheld() {
    if (hold_.load(std::memory_order_acquire) != 0) awaitSlowly();
  }

 private:
  void awaitSlowly();

  std::atomic<uint64_t> hold_{0};  // the thread's number above, and its count of holds below
  const char* const role_;
  const std::string& ring_;
  std::mutex mutex_;
  std::list<Claimant> claimants_;
};

}  // namespace dpdk
