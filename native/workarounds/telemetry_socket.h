// DPDK's telemetry socket is open to other users and to child processes, and runs any command, some
// of which crash the process. So librte_telemetry's imports of the socket calls are pointed here.
#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace dpdk::workarounds {

struct TelemetryVerdict {
  // Kept until DPDK has replied. Null for a request that must not reach DPDK.
  std::shared_ptr<void> permit;
  // The reply to such a request.
  std::string refusal;
};

// Before the EAL starts. Keeps the socket to this process and its user, and passes each request to
// `judge`. Returns false if it cannot, and telemetry must then stay off.
bool guardTelemetrySocket(TelemetryVerdict (*judge)(std::string_view request));

}  // namespace dpdk::workarounds
