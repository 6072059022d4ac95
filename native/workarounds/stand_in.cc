#include "workarounds/stand_in.h"

#include <array>
#include <mutex>
#include <utility>

#include "support/forever.h"
#include "workarounds/imports.h"

namespace dpdk::workarounds {
namespace {

struct StandIns {
  std::mutex mutex;
  std::shared_ptr<StandIn> byPort[RTE_MAX_ETHPORTS];
};

StandIn* diverted[RTE_MAX_ETHPORTS];

// A burst is told only the address of the driver's queue.
uint16_t indexOf(const void* queue, const rte_ethdev_qdata& all) {
  uint16_t index = 0;
  while (all.data[index] != queue) index++;
  return index;
}

template <size_t kPort>
uint16_t receive(void* queue, rte_mbuf** packets, uint16_t max) {
  return diverted[kPort]->receive(indexOf(queue, rte_eth_fp_ops[kPort].rxq), packets, max);
}

template <size_t kPort>
uint16_t send(void* queue, rte_mbuf** packets, uint16_t count) {
  return diverted[kPort]->send(indexOf(queue, rte_eth_fp_ops[kPort].txq), packets, count);
}

template <size_t... kPorts>
constexpr auto burstsOf(std::index_sequence<kPorts...>) {
  return std::array{std::pair{&receive<kPorts>, &send<kPorts>}...};
}

template <class Call>
int afterDriver(int result, uint16_t port, Call call) {
  auto& all = forever<StandIns>();
  std::lock_guard lock(all.mutex);
  if (result == 0 && all.byPort[port]) call(*all.byPort[port]);
  return result;
}

int getStats(uint16_t port, rte_eth_stats* stats) {
  return afterDriver(rte_eth_stats_get(port, stats), port, [&](auto& it) { it.addStats(*stats); });
}

int resetStats(uint16_t port) {
  return afterDriver(rte_eth_stats_reset(port), port, [](auto& it) { it.resetStats(); });
}

}  // namespace

void setStandIn(uint16_t port, std::shared_ptr<StandIn> standIn) {
  [[maybe_unused]] static const bool once = redirectImports(
      "librte_", {{"rte_eth_stats_get", getStats}, {"rte_eth_stats_reset", resetStats}},
      Patched::kKeep);
  auto& all = forever<StandIns>();
  std::lock_guard lock(all.mutex);
  diverted[port] = standIn.get();
  all.byPort[port] = std::move(standIn);
}

void divertBursts(uint16_t port) {
  static constexpr auto kBursts = burstsOf(std::make_index_sequence<RTE_MAX_ETHPORTS>());
  rte_eth_fp_ops[port].rx_pkt_burst = kBursts[port].first;
  rte_eth_fp_ops[port].tx_pkt_burst = kBursts[port].second;
}

}  // namespace dpdk::workarounds
