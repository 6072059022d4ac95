// A workaround relies on something that DPDK or Node.js does not promise. Each has a row in
// table.cc, and a plain path through public calls for wherever it does not apply.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "support/crossing.h"

namespace dpdk::workarounds {

// Whether the workaround of this name is in use. The answer holds for the life of the process.
bool applies(std::string_view name);

enum class WorkaroundState { kOn, kSwitchedOff, kFixed, kUnknownRelease, kStaticLink };

struct Workaround {
  std::string name;
  WorkaroundState state;
  // "DPDK", "Node.js" or "libuv", its running release, and those that the workaround is for.
  std::string upstream;
  std::string running;
  std::vector<std::string> releases;
  CROSSES(name, state, upstream, running, releases)
};

// Every row. Only a caller with an environment can know the major release of Node.js.
std::vector<Workaround> statuses(unsigned node);

// The names in NODE_DPDK_WORKAROUNDS_OFF that no workaround has.
std::vector<std::string> unknownNames();

}  // namespace dpdk::workarounds
