#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace dpdk {

// JavaScript sees packet memory through windows: spans of the address space short enough for an
// offset to be a small integer. They overlap, so one nearly always covers every pool. Only parts
// of a window are mapped, which is why the cursor's bounds checks must be the only way in.
class Windows {
 public:
  static constexpr uintptr_t kStep = uintptr_t{1} << 30;
  static constexpr uintptr_t kSize = 2 * kStep - (1 << 20);
  // Any address up to this offset has room after it for the largest buffer.
  static constexpr uintptr_t kLastOffset = kSize - (1 << 20);

  // Of the calling lcore.
  static Windows& mine() {
    thread_local Windows windows;
    return windows;
  }

  unsigned find(const void* pointer) {
    auto address = reinterpret_cast<uintptr_t>(pointer);
    unsigned best = bases_.size();
    // The lowest that fits also covers what lies on the other side of a step.
    for (unsigned id = 0; id < bases_.size(); id++) {
      if (address - bases_[id] > kLastOffset) continue;
      if (best == bases_.size() || bases_[id] < bases_[best]) best = id;
    }
    if (best == bases_.size()) bases_.push_back(std::max(address & ~(kStep - 1), kLowest));
    return best;
  }

  uintptr_t base(unsigned id) const { return bases_.at(id); }
  unsigned count() const { return bases_.size(); }

 private:
  // An ArrayBuffer cannot start at null.
  static constexpr uintptr_t kLowest = 4096;

  std::vector<uintptr_t> bases_;
};

}  // namespace dpdk
