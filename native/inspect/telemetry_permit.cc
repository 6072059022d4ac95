#include "inspect/telemetry_permit.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include "eal/pool_list.h"
#include "eal/runtime.h"
#include "ethdev/port.h"
#include "workarounds/telemetry_socket.h"

namespace dpdk {
namespace {

enum class Need { kNothing, kPort, kCounters, kHeapId, kPoolList, kWholePools };

constexpr std::pair<std::string_view, Need> kCommands[] = {
    {"/", Need::kNothing},
    {"/help", Need::kNothing},
    {"/info", Need::kNothing},
    {"/eal/app_params", Need::kNothing},
    {"/eal/params", Need::kNothing},
    {"/eal/heap_info", Need::kHeapId},
    {"/eal/heap_list", Need::kNothing},
    {"/eal/lcore/info", Need::kNothing},
    {"/eal/lcore/list", Need::kNothing},
    {"/eal/lcore/usage", Need::kNothing},
    {"/eal/memzone_list", Need::kNothing},
    {"/ethdev/info", Need::kPort},
    {"/ethdev/link_status", Need::kPort},
    {"/ethdev/list", Need::kNothing},
    {"/ethdev/stats", Need::kCounters},
    {"/ethdev/xstats", Need::kCounters},
    {"/mempool/info", Need::kWholePools},
    {"/mempool/list", Need::kPoolList},
    {"/ring/info", Need::kNothing},
    {"/ring/list", Need::kNothing},
};

// DPDK repeats a command in its reply without escaping it.
bool isWellFormed(std::string_view command) {
  constexpr size_t kLongest = 55;
  return !command.empty() && command.size() <= kLongest &&
         std::all_of(command.begin(), command.end(), [](unsigned char c) {
           return c < 0x80 && (std::isalnum(c) || c == '_' || c == '/');
         });
}

std::optional<Need> needOf(std::string_view command) {
  if (command.rfind("/graph/", 0) == 0) return Need::kNothing;
  for (const auto& [name, need] : kCommands) {
    if (name == command) return need;
  }
  return std::nullopt;
}

// Without leading zeros, which some commands read as octal.
std::optional<uint16_t> idIn(std::string_view parameter, unsigned limit) {
  uint16_t id = 0;
  std::from_chars(parameter.data(), parameter.data() + parameter.size(), id);
  if (id < limit && parameter == std::to_string(id)) return id;
  return std::nullopt;
}

workarounds::TelemetryVerdict judge(std::string_view request) {
  auto permit = std::make_shared<TelemetryPermit>(request);
  if (permit->granted()) return {std::move(permit), ""};
  return {nullptr, permit->refusal()};
}

}  // namespace

TelemetryPermit::TelemetryPermit(std::string_view request) {
  const size_t comma = request.find(',');
  const std::string_view command = request.substr(0, comma);
  const std::string_view parameter = comma == request.npos ? "" : request.substr(comma + 1);
  command_ = isWellFormed(command) ? command : "none";

  const std::optional<Need> need = needOf(command_);
  if (!need) {
    why_ = "this command is unknown, or not known to be safe beside node-dpdk";
  } else if (need == Need::kPort || need == Need::kCounters) {
    // In 24.11 options may follow the port.
    why_ = holdPort(parameter.substr(0, parameter.find(',')), need == Need::kCounters);
  } else if (need == Need::kHeapId && !idIn(parameter, RTE_MAX_HEAPS)) {
    why_ = "give an id from /eal/heap_list";
  } else if (need == Need::kPoolList) {
    poolList_ = std::unique_lock(poolListMutex());
  } else if (need == Need::kWholePools) {
    // A pool is listed before it has the ring that its free objects are counted in.
    locks_[0] = std::unique_lock(controlMutex(), std::defer_lock);
    locks_[1] = std::unique_lock(heapMutex(), std::defer_lock);
    poolList_ = std::unique_lock(poolListMutex(), std::defer_lock);
    std::lock(locks_[0], locks_[1], poolList_);
  }
}

const char* TelemetryPermit::holdPort(std::string_view parameter, bool needsCounters) {
  const std::optional<uint16_t> id = idIn(parameter, RTE_MAX_ETHPORTS);
  if (id) port_ = Port::byId(*id);
  if (!port_) return "give an id from /ethdev/list";
  try {
    locks_[0] = port_->lock("telemetry");
  } catch (const Failure&) {
    return "the port is starting, stopping or closing";
  }
  return needsCounters && !port_->hasCounters() ? "the port has not been started" : nullptr;
}

std::string TelemetryPermit::refusal() const {
  return text("{\"", command_, "\":{\"/error\":\"", why_, "\"}}");
}

void guardTelemetrySocket() {
  if (workarounds::guardTelemetrySocket(judge)) return;
  throw Failure(ENOTSUP, "Eal.init",
                "DPDK's telemetry is not safe without the telemetry-socket workaround",
                "start without telemetry; \"npx node-dpdk doctor\" says why the workaround is off");
}

}  // namespace dpdk
