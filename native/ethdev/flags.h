// The names that JavaScript uses for ethdev's bit flags.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace dpdk {

struct Flag {
  const char* name;
  uint64_t bit;
};

struct FlagSet {
  std::vector<Flag> flags;

  std::vector<std::string> names(uint64_t bits) const;
  uint64_t bits(const std::vector<std::string>& names) const;
};

const FlagSet& rxOffloadFlags();
const FlagSet& txOffloadFlags();
const FlagSet& rssTypeFlags();

}  // namespace dpdk
