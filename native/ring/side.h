#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

namespace dpdk {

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

  // One call's use of a side that works in place. While JavaScript has it, DPDK would make other
  // callers spin for as long as that takes, or on a single side lose the elements. So they wait
  // here, and only for a limited time.
  class Turn {
   public:
    enum Kind { kNative, kCallback };

    Turn(RingSide& side, Kind kind) : side_(side) {
      // The one thread of a single side can meet only its own callback.
      if (kind == kNative && side.mode == SyncMode::kSingle &&
          side.holder_.load(std::memory_order_relaxed) == 0)
        return;
      uint64_t none = 0;
      if (kind == kCallback || !side.holder_.compare_exchange_strong(none, kNativeCall))
        side.take(kind);
    }
    ~Turn() { side_.holder_.store(0, std::memory_order_release); }
    Turn(const Turn&) = delete;

   private:
    RingSide& side_;
  };

 private:
  static constexpr uint64_t kNativeCall = 1;

  void take(Turn::Kind kind);

  // For a callback, its thread's id in the high half and the millisecond of its start in the low.
  alignas(64) std::atomic<uint64_t> holder_{0};
  const char* const role_;
  const std::string& ring_;
  std::mutex mutex_;
  std::list<Claimant> claimants_;
};

}  // namespace dpdk
