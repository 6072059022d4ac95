#include "ring/side.h"

#include <unistd.h>

#include <cerrno>
#include <chrono>

#include "support/failure.h"

namespace dpdk {
namespace {

constexpr std::chrono::seconds kLongestHold{1};

uint64_t threadNumber() {
  thread_local const uint64_t number = gettid();
  return number;
}

}  // namespace

RingSide::Claim RingSide::claim(Claimant claimant) {
  std::lock_guard lock(mutex_);
  for (const Claimant& other : claimants_) {
    bool same = other.owner == claimant.owner &&
                (other.generation != claimant.generation || other.lcore == claimant.lcore);
    if (same || mode != SyncMode::kSingle) continue;
    throw Failure(EBUSY, role_, text(ring_, " has a single ", role_, ", which is ", other.name),
                  text("let that close the ring first, or create it with ", role_, ": 'hts'"));
  }
  auto place = claimants_.insert(claimants_.end(), std::move(claimant));
  return Claim(this, [this, place](void*) {
    std::lock_guard later(mutex_);
    claimants_.erase(place);
  });
}

void RingSide::requireInPlace(const char* operation) const {
  if (worksInPlace()) return;
  throw Failure(ENOTSUP, operation,
                text(operation, " needs the ", role_, " of ", ring_, " to be single or hts"),
                text("create it with ", role_, ": 'hts'"));
}

RingSide::Hold::Hold(RingSide& side) : side_(side) {
  thread_local uint32_t holds = 0;
  const uint64_t mine = threadNumber() << 32 | ++holds;
  for (uint64_t none = 0; !side.hold_.compare_exchange_strong(none, mine); none = 0) {
    side.awaitSlowly();
  }
}

void RingSide::awaitSlowly() {
  const uint64_t hold = hold_.load();
  if (hold == 0) return;
  const bool own = hold >> 32 == threadNumber();
  auto end = std::chrono::steady_clock::now() + kLongestHold;
  while (hold_.load() == hold) {
    if (own || std::chrono::steady_clock::now() > end) {
      throw Failure(EBUSY, role_,
                    text("the ", role_, " side of ", ring_, " is held by a zero-copy callback",
                         own ? " on this thread" : " that has run for over a second"),
                    "keep such callbacks short, and do not use that side in them");
    }
    std::this_thread::yield();
  }
}

}  // namespace dpdk
