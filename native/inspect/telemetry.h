// Telemetry commands that JavaScript answers. DPDK's thread only waits for plain data, so it never
// meets a graph that is closing or being updated.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/crossing.h"

namespace dpdk::telemetry {

// A member of a dictionary, or the whole reply. The sender keeps to DPDK's limits.
struct Value {
  enum Kind { kNumber, kText, kList, kDictionary } kind = kDictionary;
  std::string key;
  uint64_t number = 0;
  std::string text;
  // Those of a list are texts.
  std::vector<Value> members;
};

struct TelemetryRequest {
  uint32_t serial;
  std::string command;
  std::string parameters;
  CROSSES(serial, command, parameters)
};

// Does nothing for a command that was added before.
void addCommand(const std::string& command, const std::string& help);
// `wake` is called, on one of DPDK's threads, when a request waits.
void setWaker(std::function<void()> wake);
std::optional<TelemetryRequest> waitingRequest();
// An answer that comes too late is dropped.
void answer(uint32_t serial, Value reply);

}  // namespace dpdk::telemetry
