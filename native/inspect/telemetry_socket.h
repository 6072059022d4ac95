#pragma once

namespace dpdk {

// Before the EAL starts. Points librte_telemetry's socket calls at ones that keep its socket to
// this process and its user, and that pass each request through a TelemetryPermit.
void guardTelemetrySocket();

}  // namespace dpdk
