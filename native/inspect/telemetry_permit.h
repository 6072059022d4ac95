#pragma once

#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <string_view>

namespace dpdk {

class Port;

// Leave to run one telemetry request, with the locks that it needs. DPDK's own commands trust
// their parameters and take no care of ports that close, so only those known to be safe get it.
class TelemetryPermit {
 public:
  explicit TelemetryPermit(std::string_view request);

  bool granted() const { return why_ == nullptr; }
  // The reply to a request that was not granted.
  std::string refusal() const;

 private:
  const char* holdPort(std::string_view parameter, bool needsCounters);

  std::string command_;
  const char* why_ = nullptr;
  std::shared_ptr<Port> port_;
  std::unique_lock<std::mutex> locks_[2];
  std::unique_lock<std::shared_mutex> poolList_;
};

// Before the EAL starts. Passes each request on DPDK's socket through a TelemetryPermit, or throws.
void guardTelemetrySocket();

}  // namespace dpdk
