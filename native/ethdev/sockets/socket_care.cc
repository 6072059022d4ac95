#include "ethdev/sockets/socket_care.h"

#include <sstream>

#include "ethdev/port.h"

namespace dpdk {
namespace {

void add(rte_eth_stats& sum, const rte_eth_stats& more) {
  using S = rte_eth_stats;
  for (auto counter : {&S::ipackets, &S::ibytes, &S::ierrors, &S::imissed, &S::rx_nombuf,
                       &S::opackets, &S::obytes, &S::oerrors}) {
    sum.*counter += more.*counter;
  }
}

}  // namespace

std::string withArguments(const DeviceRequest& request,
                          const std::map<std::string, std::optional<std::string>>& changes) {
  std::string devargs = request.name;
  std::istringstream words(request.devargs.substr(request.name.size()));
  bool kept = false;
  for (std::string word; std::getline(words, word, ',');) {
    // A word without a key is the rest of a value with a comma between brackets.
    const size_t mark = word.find('=');
    if (mark != std::string::npos) kept = !changes.count(word.substr(0, mark));
    if (kept) devargs += text(",", word);
  }
  for (const auto& [key, value] : changes) {
    if (value) devargs += text(",", key, "=", *value);
  }
  return devargs;
}

uint32_t numberArgument(const DeviceRequest& request, const char* key, uint32_t otherwise) {
  const auto value = request.argument(key);
  return value ? std::strtoul(value->c_str(), nullptr, 0) : otherwise;
}

void wakeSleepers(uint16_t id) {
  const std::shared_ptr<Port> port = Port::byId(id);
  if (!port) return;
  try {
    auto guard = port->lockRunning("wake");
    for (uint16_t queue = 0; queue < port->config().rxQueues; queue++) {
      port->filter()->doorbell(queue).wakeAll();
    }
  } catch (const Failure&) {
    // No graph has a port that is not running.
  }
}

void SocketCare::amendStats(const Device&, rte_eth_stats& stats) { add(stats, kept_); }

void SocketCare::resetStats(const Device&) { kept_ = {}; }

void SocketCare::keepCounters(uint16_t port) {
  rte_eth_stats stats{};
  if (rte_eth_stats_get(port, &stats) != 0) return;
  add(kept_, stats);
  rte_eth_stats_reset(port);
}

}  // namespace dpdk
