#include "ethdev/drivers/memif.h"

#include <sys/socket.h>

#include "ethdev/port_gate.h"

namespace dpdk::memif {
namespace {

// How long the last frames of a peer that has left may wait to be received.
constexpr int kLingerMs = 200, kLingerStepMs = 5;
// The Ethernet header, tags, and what a flow rule may put in front.
constexpr uint32_t kMostBeyondMtu = 256;

bool serves(const DeviceRequest& request) {
  const auto role = request.argument("role");
  return role == "server" || role == "master";
}

const CareKind kind("net_memif", [](const DeviceRequest& request) {
  return serves(request) ? makeServer(request) : makeClient(request);
});

}  // namespace

Care::Care(const DeviceRequest& request)
    : serves_(serves(request)),
      bufferSize_(numberArgument(request, "bsize", 2048)),
      attendant_(request.name),
      sender_{bufferSize_, kCopiesWhole ? bufferSize_ : uint16_t{0}} {}

SocketAddress Care::addressOf(const DeviceRequest& request) {
  return {request.argument("socket").value_or("/run/memif.sock"), SOCK_SEQPACKET,
          request.argument("socket-abstract") != "no"};
}

std::string Care::withInnerSocket(const DeviceRequest& request, const std::string& path) {
  return withArguments(request, {{"socket", path},
                                 {"socket-abstract", "no"},
                                 {"owner-uid", {}},
                                 {"owner-gid", {}},
                                 {"zero-copy", {}}});
}

void Care::added(Device& device) noexcept {
  port_ = device.id;
  leftovers_.probed();
  // It admits to no jumbo frames, yet spreads a frame of any length over its slots.
  device.info.max_rx_pktlen = UINT16_MAX;
}

void Care::configuring(const Device&, PortConfig& config) {
  mtu_ = std::exchange(config.mtu, std::nullopt).value_or(RTE_ETHER_MTU);
  leftovers_.settingUp();
}

void Care::starting(const Device&, const PortConfig& config, const Mempool& pool) {
  leftovers_.setUp();
  rxQueues_ = config.rxQueues;
  txQueues_ = config.txQueues;
  dataRoom_ = pool.dataRoom();
  check_.emplace(port_, txQueues_, admit, this);
}

void Care::started(const Device&) {
  attendant_.start([this] { attend(); });
}

void Care::stopping(const Device&) noexcept {
  attendant_.stop();
  part(false);
}

void Care::stopped(const Device&) noexcept {
  check_.reset();
  leftovers_.pause();
}

void Care::closing(const Device&) noexcept { leftovers_.closeListener(); }

uint16_t Care::admit(uint16_t, uint16_t queue, rte_mbuf** packets, uint16_t count, void* care) {
  const auto& self = *static_cast<const Care*>(care);
  if (queue >= self.openRings_.load(std::memory_order_acquire)) return 0;
  return self.framesSpanSlots_ ? self.sender_.admit(self.txRings_[queue], packets, count) : count;
}

void Care::openForSending(const std::vector<Ring>& side, size_t rings, uint32_t slotBytes) {
  // The driver is sound for as long as each frame fits one slot.
  framesSpanSlots_ = mtu_ + kMostBeyondMtu > slotBytes || slotBytes > UINT16_MAX;
  txRings_ = side.data();
  openRings_ = std::min(rings, side.size());
}

void Care::stayConnected(const std::function<void()>& woken) {
  attendant_.forgetWarning();
  connected_ = true;
  // Nothing but a farewell can follow.
  while (attendant_.wait({peer_.fd(), driver_.fd()}) < 0) woken();
}

void Care::attend() {
  try {
    converse();
  } catch (const Hangup& hangup) {
    if (serves_ && !hangup.reason.empty()) turnAway(peer_, hangup.reason);
    part(true);
    throw;
  } catch (const std::exception&) {
    part(true);
    throw;
  }
  openRings_ = 0;
  connected_ = false;
  for (int waited = 0; waited < kLingerMs && unreceived(); waited += kLingerStepMs) {
    attendant_.wait({}, kLingerStepMs);
  }
  part(true);
  // A server on DPDK's bare driver can crash if it is connected to while it closes.
  if (!serves_) attendant_.wait({}, Attendant::kRetryMs);
}

uint32_t Care::unreceived() const {
  uint32_t frames = 0;
  for (const Ring& ring : serves_ ? rings_.toServer() : rings_.toClient()) frames += ring.waiting();
  return frames;
}

void Care::part(bool peerLeft) {
  connected_ = false;
  if (driver_) {
    const PortPause pause(port_);
    openRings_ = 0;
    auto steady = steadyCounters();
    keepCounters(port_);
    kept_.imissed += unreceived();
    // A peer that stays may yet receive them.
    for (const Ring& ring : serves_ ? rings_.toClient() : rings_.toServer()) {
      if (peerLeft || peer_.readable()) kept_.oerrors += ring.waiting();
    }
    steady.unlock();
    // It hangs up when it has let go of the rings. Until then it has their counters.
    driver_.finish();
  }
  peer_ = {};
  rings_ = {};
}

}  // namespace dpdk::memif
