// net_memif unmaps its rings the moment that its peer leaves, whoever is reading them. So it talks
// through an inner socket, and hears of a peer's coming and going only when the port is ready.
#pragma once

#include <rte_version.h>

#include "ethdev/sockets/attendant.h"
#include "ethdev/sockets/endpoint.h"
#include "ethdev/sockets/memif_rings.h"
#include "ethdev/sockets/socket_care.h"
#include "ethdev/sockets/tx_check.h"
#include "workarounds/memif_leftovers.h"

namespace dpdk::memif {

class Care : public SocketCare {
 public:
  explicit Care(const DeviceRequest& request);

  void added(Device& device) noexcept override;
  void configuring(const Device& device, PortConfig& config) override;
  void starting(const Device& device, const PortConfig& config, const Mempool& pool) override;
  void started(const Device& device) override;
  void stopping(const Device& device) noexcept override;
  void stopped(const Device& device) noexcept override;
  void closing(const Device& device) noexcept override;
  bool hasPeer() const override { return connected_; }

 protected:
  static SocketAddress addressOf(const DeviceRequest& request);
  static std::string withInnerSocket(const DeviceRequest& request, const std::string& path);

  // Finds a peer, and returns or throws when it has left. What it leaves open is closed after it.
  virtual void converse() = 0;
  // Shows the link as up, and waits until the peer has left. `woken` is called meanwhile.
  void stayConnected(const std::function<void()>& woken);
  // Lets packets go into the first `rings` of these. The driver takes none until it is connected.
  // `slotBytes` is the size of the client's buffers, or 0 if it has not told.
  void openForSending(const std::vector<Ring>& side, size_t rings, uint32_t slotBytes);

  const bool serves_;
  const uint16_t bufferSize_;
  uint16_t port_ = 0, rxQueues_ = 0, txQueues_ = 0, dataRoom_ = 0;
  Attendant attendant_;
  // The attendant's, while it runs.
  Channel peer_, driver_;
  Rings rings_;

 private:
  static uint16_t admit(uint16_t, uint16_t queue, rte_mbuf** packets, uint16_t count, void* care);
  void attend();
  uint32_t unreceived() const;
  void part(bool peerLeft);

  Sender sender_;
  uint16_t mtu_ = 0;
  bool framesSpanSlots_ = false;
  const Ring* txRings_ = nullptr;
  std::atomic<size_t> openRings_{0};
  std::atomic<bool> connected_{false};
  std::optional<TxCheck> check_;
  workarounds::MemifLeftovers leftovers_;
};

std::unique_ptr<DriverCare> makeServer(const DeviceRequest& request);
std::unique_ptr<DriverCare> makeClient(const DeviceRequest& request);

// Whether the driver copies between a slot and an mbuf in one piece when their sizes seem to allow.
constexpr bool kCopiesWhole = RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0);

}  // namespace dpdk::memif
