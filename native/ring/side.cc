#include "ring/side.h"

#include <unistd.h>

#include <cerrno>
#include <chrono>

#include "support/failure.h"

namespace dpdk {
namespace {

constexpr uint32_t kLongestHoldMs = 1000;

uint32_t milliseconds() {
  return std::chrono::steady_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
}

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

void RingSide::take(Turn::Kind kind) {
  for (;; std::this_thread::yield()) {
    uint64_t holder = 0;
    if (holder_.compare_exchange_strong(
            holder, kind == Turn::kNative ? kNativeCall : threadNumber() << 32 | milliseconds()))
      return;
    const bool own = holder >> 32 == threadNumber();
    if (holder == kNativeCall || (!own && milliseconds() - uint32_t(holder) < kLongestHoldMs))
      continue;
    throw Failure(EBUSY, role_,
                  text("the ", role_, " side of ", ring_, " is held by a zero-copy callback",
                       own ? " on this thread" : " that has run for over a second"),
                  "keep such callbacks short, and do not use that side in them");
  }
}

}  // namespace dpdk
