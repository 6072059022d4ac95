#pragma once

#include <cstdint>

namespace dpdk::classify {

// A port must lie in the range and also equal `value` in the bits of `mask`.
struct PortMatch {
  uint16_t from, to, value, mask;

  bool open() const { return from == 0 && to == UINT16_MAX && mask == 0; }
  bool acceptsZero() const { return from == 0 && (value & mask) == 0; }
};

// As it crosses from JavaScript.
struct Rule {
  uint8_t addresses[2][16];  // source and destination; IPv4 in the first four bytes
  PortMatch ports[2];
  int32_t id;
  uint32_t priority;
  uint32_t label;
  uint8_t lengths[2];
  uint8_t protocol, protocolMask;
  uint8_t version;  // 4, 6, or 0 for both
  uint8_t padding[3];

  bool anyPorts() const { return ports[0].open() && ports[1].open(); }
  bool acceptsZeroPorts() const { return ports[0].acceptsZero() && ports[1].acceptsZero(); }
  bool outranks(const Rule& other) const {
    return priority != other.priority ? priority < other.priority : id < other.id;
  }

  bool wellFormed() const {
    if (id < 0 || (version != 0 && version != 4 && version != 6)) return false;
    const unsigned bits = version == 6 ? 128 : version == 4 ? 32 : 0;
    return lengths[0] <= bits && lengths[1] <= bits && ports[0].from <= ports[0].to &&
           ports[1].from <= ports[1].to;
  }
};

constexpr uint32_t kMaxRules = 1 << 18;

}  // namespace dpdk::classify
