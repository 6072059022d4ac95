// clang-format off
#include "support/dpdk_compat.h"
// clang-format on

#include <rte_mbuf_dyn.h>
#include <sys/socket.h>

#include <climits>
#include <deque>

#include "eal/log.h"
#include "ethdev/driver_care.h"
#include "ethdev/drivers/packet_socket.h"
#include "support/descriptors.h"
#include "workarounds/medium_mtu.h"
#include "workarounds/stand_in.h"

namespace dpdk {
namespace {

// The frames that found a socket's ring full since the last look.
uint64_t takeDrops(int fd) {
  tpacket_stats stats{};
  socklen_t size = sizeof stats;
  getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size);
  return stats.tp_drops;
}

class Queues final : public workarounds::StandIn {
 public:
  explicit Queues(std::vector<workarounds::BareSocket> sockets) : bare_(std::move(sockets)) {
    for (const auto& socket : bare_) sockets_.emplace_back(socket, settings);
  }

  uint16_t slots() const { return std::min<unsigned>(bare_.at(0).ring.tp_frame_nr, UINT16_MAX); }

  bool mapped() const {
    return std::all_of(sockets_.begin(), sockets_.end(), [](auto& each) { return each.mapped(); });
  }

  uint16_t receive(uint16_t queue, rte_mbuf** packets, uint16_t max) noexcept override {
    return sockets_[queue].receive(packets, max);
  }
  uint16_t send(uint16_t queue, rte_mbuf** packets, uint16_t count) noexcept override {
    return sockets_[queue].send(packets, count);
  }

  void addStats(rte_eth_stats& stats) noexcept override {
    for (size_t queue = 0; queue < sockets_.size(); queue++) {
      auto &rx = sockets_[queue].rx, &tx = sockets_[queue].tx;
      stats.ipackets += rx.packets;
      stats.ibytes += rx.bytes;
      stats.ierrors += rx.errors;
      stats.imissed += rx.missed += takeDrops(bare_[queue].fd);
      stats.rx_nombuf += rx.noMbuf;
      stats.opackets += tx.packets;
      stats.obytes += tx.bytes;
      stats.oerrors += tx.errors;
      compat::setQueueStats(stats, queue, {rx.packets, rx.bytes, tx.packets, tx.bytes});
    }
  }

  void resetStats() noexcept override {
    for (const auto& socket : bare_) takeDrops(socket.fd);
    for (PacketSocket& socket : sockets_) {
      for (auto* side : {&socket.rx, &socket.tx}) {
        side->packets = side->bytes = side->errors = side->missed = side->noMbuf = 0;
      }
    }
  }

  PacketSocket::Settings settings;

 private:
  const std::vector<workarounds::BareSocket> bare_;
  std::deque<PacketSocket> sockets_;
};

// Runs the driver's sockets with bursts of node-dpdk's own.
class BareCare final : public DriverCare {
  void added(Device& device) noexcept override {
    queues_ = std::make_shared<Queues>(workarounds::takeBareSockets());
    workarounds::setStandIn(device.id, queues_);
    workarounds::allowJumboFrames(device.info);
  }

  // Its arguments have sized the ring.
  void configuring(const Device&, PortConfig& config) override {
    config.rxDescriptors = queues_->slots();
  }

  void starting(const Device& device, const PortConfig& config, const Mempool& pool) override {
    if (!queues_->mapped()) {
      throw Failure(ENOMEM, "mmap", text("cannot map the ring of ", device.label),
                    "close the port, and add the device with a smaller framecnt");
    }
    auto& settings = queues_->settings;
    settings = {device.id, device.info.if_index, pool.raw(),
                (config.rxOffloads & RTE_ETH_RX_OFFLOAD_VLAN_STRIP) != 0};
    if (config.rxOffloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP) {
      rte_mbuf_dyn_rx_timestamp_register(&settings.timestampOffset, &settings.timestampFlag);
    }
  }

  void started(const Device& device) override { workarounds::divertBursts(device.id); }

  void closing(const Device& device) noexcept override {
    workarounds::setStandIn(device.id, nullptr);
    queues_.reset();
  }

  void amendStats(const Device&, rte_eth_stats& stats) override { queues_->addStats(stats); }
  void resetStats(const Device&) override { queues_->resetStats(); }

  std::shared_ptr<Queues> queues_;
};

// By descriptor, the packet sockets that are bound to an interface.
std::map<int, unsigned> packetSockets() {
  std::map<int, unsigned> found;
  for (const auto& [fd, target] : openDescriptors()) {
    sockaddr_ll address{};
    socklen_t size = sizeof address;
    getsockname(fd, reinterpret_cast<sockaddr*>(&address), &size);
    if (address.sll_family == AF_PACKET) found[fd] = address.sll_ifindex;
  }
  return found;
}

// Does what can be done around the driver's own bursts.
class PlainCare final : public DriverCare {
  void added(Device& device) noexcept override {
    for (const auto& [fd, interface] : packetSockets()) {
      if (!others_.count(fd) && interface == device.info.if_index) sockets_.push_back(fd);
    }
  }

  void starting(const Device&, const PortConfig&, const Mempool&) override {
    for (int fd : sockets_) {
      // With its Tx ring full, the driver waits without limit for the socket to be writable. A send
      // buffer larger than any ring keeps it writable, and the ring still bounds the memory.
      int value = INT_MAX / 2;
      socklen_t size = sizeof value;
      if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &value, size) < 0) {
        setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &value, size);
      }
      // An interface that was down leaves an error, which would fail the next send.
      getsockopt(fd, SOL_SOCKET, SO_ERROR, &value, &size);
    }
  }

  void amendStats(const Device&, rte_eth_stats& stats) override {
    for (int fd : sockets_) missed_ += takeDrops(fd);
    stats.imissed = std::max(stats.imissed, missed_);
  }

  void resetStats(const Device&) override {
    for (int fd : sockets_) takeDrops(fd);
    missed_ = 0;
  }

  const std::map<int, unsigned> others_ = packetSockets();
  std::vector<int> sockets_;
  uint64_t missed_ = 0;
};

const CareKind kind("net_af_packet", [](const DeviceRequest&) -> std::unique_ptr<DriverCare> {
  if (workarounds::patchAfPacket()) return std::make_unique<BareCare>();
  return std::make_unique<PlainCare>();
});

}  // namespace
}  // namespace dpdk
