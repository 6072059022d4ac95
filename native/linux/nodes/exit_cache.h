#pragma once

#include <array>

#include "linux/target.h"

namespace dpdk::kernel {

// All that it takes to send a packet along a path that an lcore has used lately.
class ExitCache {
 public:
  struct alignas(RTE_CACHE_LINE_SIZE) Exit {
    Address host = 0;  // for a path with no gateway
    uint64_t path = 0, epoch = 0;
    uint64_t dst, src;
    uint32_t maxFrame;
    uint16_t port;
  };

  // Forgets everything, if the neighbours or the interfaces have changed.
  void keepFor(uint64_t neighbourVersion, uint64_t wiringVersion) {
    epoch_ = neighbourVersion + wiringVersion;
  }

  const Exit* find(uint64_t path, Address host) const {
    const Exit& exit = exits_[placeOf(path, host)];
    return exit.path == path && exit.epoch == epoch_ && exit.host == host ? &exit : nullptr;
  }

  void add(uint64_t path, Address host, uint64_t dst, uint64_t src, uint32_t maxFrame,
           uint16_t port) {
    exits_[placeOf(path, host)] = {host, path, epoch_, dst, src, maxFrame, port};
  }

 private:
  static constexpr unsigned kSize = 1024;

  // Paths are numbered in a row, and so are the hosts of most subnets.
  static unsigned placeOf(uint64_t path, Address host) {
    return (path * 277 + static_cast<uint32_t>(host >> 96) + static_cast<uint32_t>(host)) % kSize;
  }

  uint64_t epoch_ = 0;
  std::array<Exit, kSize> exits_;
};

}  // namespace dpdk::kernel
