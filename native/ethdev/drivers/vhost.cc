// net_vhost removes whatever file is in its way, and lets a second frontend disturb the first. So
// it connects to an inner socket, and is passed the messages of one frontend at a time.
#include <sys/socket.h>

#include <bitset>

#include "ethdev/port_gate.h"
#include "ethdev/sockets/inner_socket.h"
#include "ethdev/sockets/socket_care.h"
#include "ethdev/sockets/vhost_user.h"

namespace dpdk {
namespace {

using namespace vhost_user;

// The vhost library's, which the driver overstates.
constexpr uint16_t kMostQueues = 128;
constexpr rte_eth_event_type kRingEvents[] = {RTE_ETH_EVENT_INTR_LSC, RTE_ETH_EVENT_QUEUE_STATE};

// The driver holds its rings' locks here, for which a holder of the port's lock may be waiting.
int onRingEvent(uint16_t, rte_eth_event_type, void* attendant, void*) {
  static_cast<Attendant*>(attendant)->wake();
  return 0;
}

class VhostCare final : public SocketCare {
 public:
  explicit VhostCare(const DeviceRequest& request)
      : endpoint_({request.argument("iface").value_or(""), SOCK_STREAM},
                  !numberArgument(request, "client", 0)),
        inner_(request.name, SOCK_STREAM),
        attendant_(request.name) {}

  std::string devargs(const DeviceRequest& request) override {
    // Without an outside buffer, a frame that is longer than an mbuf would vanish uncounted.
    const bool outside =
        numberArgument(request, "ext-buffer", 0) || numberArgument(request, "linear-buffer", 0);
    return withArguments(
        request, {{"iface", inner_.path()}, {"client", "1"}, {"ext-buffer", text(+outside)}});
  }

  void added(Device& device) noexcept override {
    port_ = device.id;
    device.info.max_rx_queues = std::min(device.info.max_rx_queues, kMostQueues);
    device.info.max_tx_queues = std::min(device.info.max_tx_queues, kMostQueues);
    for (auto event : kRingEvents) {
      rte_eth_dev_callback_register(port_, event, onRingEvent, &attendant_);
    }
  }

  void configuring(const Device&, PortConfig& config) override {
    // The frontend makes the rings.
    config.rxDescriptors = config.txDescriptors = 0;
    // The driver's thread would walk through queues that are being replaced.
    attendant_.stop();
    rxQueues_ = config.rxQueues;
    try {
      if (driver_) awaitDriver();
    } catch (const Hangup&) {
      part();
    }
  }

  void started(const Device&) override {
    running_ = true;
    attendant_.start([this] { relay(); });
  }

  void stopped(const Device&) noexcept override {
    auto steady = steadyCounters();
    if (running_.exchange(false)) keepCounters(port_);
  }

  void closing(const Device&) noexcept override {
    attendant_.stop();
    for (auto event : kRingEvents) {
      while (rte_eth_dev_callback_unregister(port_, event, onRingEvent, &attendant_) == -EAGAIN) {
        usleep(100);
      }
    }
  }

  bool hasPeer() const override { return running_; }

  // The driver's are those of the frontend's rings, and it fails if one of them is missing.
  bool hasOwnXstats() override {
    return running_ && !parting_ && rte_eth_xstats_get(port_, nullptr, 0) >= 0;
  }

  void amendStats(const Device& device, rte_eth_stats& stats) override {
    SocketCare::amendStats(device, stats);
    // DPDK 24.11 counts the frames that it leaves with their sender, who counts or sends them
    // again.
    stats.oerrors = 0;
  }

  void resetStats(const Device& device) override {
    SocketCare::resetStats(device);
    if (running_) rte_eth_stats_reset(port_);
  }

 private:
  void relay() {
    if (!frontend_) frontend_ = endpoint_.meet(attendant_);
    try {
      if (!driver_) driver_ = inner_.accept();
      for (;;) {
        warnOfUnreadQueues();
        const int ready = attendant_.wait({driver_.fd(), frontend_.fd()});
        if (ready < 0) wakeSleepers(port_);
        if (ready == driver_.fd()) frontend_.send(receive(driver_));
        if (ready == frontend_.fd()) passOn(receive(frontend_));
      }
    } catch (const Hangup& hangup) {
      part();
      if (!hangup.reason.empty() || !endpoint_.listens()) throw;
    }
  }

  void passOn(const Message& message) {
    if (requestOf(message) == kSetVringEnable &&
        message.bytes.size() >= kPayloadAt + sizeof(RingState)) {
      // The frontend sends on the second ring of each pair.
      const auto [ring, enabled] = message.get<RingState>(kPayloadAt);
      if (ring % 2 == 1 && ring / 2 < kMostQueues) sending_[ring / 2] = enabled;
    }
    driver_.send(message);
  }

  void warnOfUnreadQueues() {
    if (!running_ || rxQueues_ == 0 || (sending_ >> rxQueues_).none()) return;
    attendant_.warn(text("the frontend sends on more queues than the ", rxQueues_,
                         " that the port reads; start the port with more rxQueues"));
  }

  // The driver has one thread, so it has dealt with all that came before once it answers this. If
  // the frontend has asked the same, either answer will do.
  void awaitDriver() {
    driver_.send(ask(kGetFeatures));
    for (;;) {
      const Message answer = receive(driver_);
      if (requestOf(answer) == kGetFeatures) return;
      frontend_.send(answer);
    }
  }

  // The frontend may reuse its memory once it sees the socket close, so that comes last.
  void part() {
    const Channel leaving = std::exchange(frontend_, {});
    sending_.reset();
    if (!driver_) return;
    const PortPause pause(port_);
    // The driver frees what its counters are read from. A reader that is under way ends first.
    setParting(true);
    driver_.finish();
    try {
      // It connects again when it has let go of everything.
      driver_ = inner_.accept();
      awaitDriver();
    } catch (const Hangup&) {
      driver_ = {};
    } catch (const Failure&) {
      // The next frontend's turn tries again, and logs why it cannot.
    }
    setParting(false);
  }

  void setParting(bool parting) {
    auto steady = steadyCounters();
    parting_ = parting;
  }

  const Endpoint endpoint_;
  const InnerListener inner_;
  uint16_t port_ = 0;
  std::atomic<bool> running_{false};
  bool parting_ = false;
  // The attendant's, while it runs.
  Channel frontend_, driver_;
  uint16_t rxQueues_ = 0;
  std::bitset<kMostQueues> sending_;  // the queues that the frontend has enabled
  Attendant attendant_;
};

const CareKind kind("net_vhost", makeCare<VhostCare>);

}  // namespace
}  // namespace dpdk
