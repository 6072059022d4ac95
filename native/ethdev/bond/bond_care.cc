// Adding the bonding driver's device, and its care.
#include "ethdev/bond/bond_care.h"

#include <algorithm>
#include <sstream>

#include "ethdev/default_mtu.h"
#include "ethdev/probe.h"

namespace dpdk {
namespace {

uint8_t numberIn(const DeviceRequest& request, const char* key) {
  return std::stoul(request.argument(key).value_or("0"));
}

std::vector<std::shared_ptr<Port>> firstMembers(const DeviceRequest& request) {
  std::vector<std::shared_ptr<Port>> ports;
  std::istringstream ids(request.argument("members").value_or(""));
  for (std::string id; std::getline(ids, id, ':');) {
    ports.push_back(Port::byId(std::stoul(id)));
    if (!ports.back()) throw Failure(EINVAL, "addon", "no such member");
  }
  if (ports.empty()) throw Failure(EINVAL, "addon", "no members");
  return ports;
}

void narrow(rte_eth_desc_lim& limits, const rte_eth_desc_lim& other) {
  limits.nb_min = std::max(limits.nb_min, other.nb_min);
  limits.nb_align = std::max(limits.nb_align, other.nb_align);
  limits.nb_max = stricter(limits.nb_max, other.nb_max);
  limits.nb_seg_max = stricter(limits.nb_seg_max, other.nb_seg_max);
  limits.nb_mtu_seg_max = stricter(limits.nb_mtu_seg_max, other.nb_mtu_seg_max);
}

// Leaves a bond only what this member can do too.
void narrow(rte_eth_dev_info& info, const Device& member) {
  const rte_eth_dev_info& other = member.info;
  info.max_rx_queues = std::min(info.max_rx_queues, other.max_rx_queues);
  info.max_tx_queues = std::min(info.max_tx_queues, other.max_tx_queues);
  info.min_mtu = std::max(info.min_mtu, other.min_mtu);
  info.max_mtu = std::min(info.max_mtu, maxMtu(other));
  narrow(info.rx_desc_lim, other.rx_desc_lim);
  narrow(info.tx_desc_lim, other.tx_desc_lim);
  info.tx_desc_lim.nb_mtu_seg_max = stricter(info.tx_desc_lim.nb_mtu_seg_max, mostSegments(member));
  info.rx_offload_capa &= other.rx_offload_capa;
  info.tx_offload_capa &= other.tx_offload_capa;
  info.flow_type_rss_offloads &= other.flow_type_rss_offloads;
  if (info.hash_key_size != rssKeySize(member)) info.flow_type_rss_offloads = 0;
  info.reta_size = std::min(info.reta_size, other.reta_size);
}

class BondCare final : public DriverCare {
 public:
  explicit BondCare(const DeviceRequest& request)
      : mode_(numberIn(request, "mode")), first_(firstMembers(request)) {
    workarounds::bondCalls();
  }

  std::shared_ptr<Bond> bond;

 private:
  void added(Device& device) noexcept override {
    bond = std::make_shared<Bond>(device, mode_);
    rte_eth_dev_info& info = device.info;
    info.max_rx_pktlen = UINT32_MAX;
    info.rx_offload_capa = info.flow_type_rss_offloads = UINT64_MAX;
    info.tx_offload_capa = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
    info.hash_key_size = rssKeySize(first_[0]->device());
    info.reta_size = UINT16_MAX;
    for (const auto& port : std::exchange(first_, {})) {
      narrow(info, port->device());
      device.defaultMtu = std::min(device.defaultMtu, port->device().defaultMtu);
    }
  }

  // The members have been started with these.
  void configuring(const Device& device, PortConfig& config) override {
    if (mode_ == BONDING_MODE_8023AD && (config.rxQueues == 0 || config.txQueues == 0))
      throw Failure(EINVAL, "addon", "wrong number of queues");
    config.rxOffloads = 0;
    config.rss.reset();
    bond->configuring(device, config);
  }

  void started(const Device&) override { bond->started(); }
  void stopping(const Device&) noexcept override { bond->stopping(); }
  void stopped(const Device&) noexcept override { bond->stopped(); }
  void closing(const Device&) noexcept override { bond->closing(); }
  std::shared_ptr<void> parts() override { return bond->keepMembers(); }
  void amendStats(const Device&, rte_eth_stats& stats) override { bond->amendStats(stats); }
  void resetStats(const Device&) override { bond->resetStats(); }
  bool hasPeer() const override { return bond->carriesTraffic(); }

  const uint8_t mode_;
  std::vector<std::shared_ptr<Port>> first_;
};

const CareKind kind("net_bonding", makeCare<BondCare>);

}  // namespace

std::shared_ptr<Bond> bondOf(Port& port) {
  auto* care = dynamic_cast<BondCare*>(&port.care());
  if (!care) throw Failure(EINVAL, "addon", "the port is no bond");
  return care->bond;
}

int addBondDevice(const DeviceRequest& request) {
  const auto& calls = workarounds::bondCalls();
  const int socket = rte_eth_dev_socket_id(firstMembers(request)[0]->id());
  const int id = calls.create(request.name.c_str(), numberIn(request, "mode"),
                              socket < 0 ? rte_socket_id_by_idx(0) : socket);
  return id < 0 ? id : calls.setHash(id, numberIn(request, "hash"));
}

}  // namespace dpdk
