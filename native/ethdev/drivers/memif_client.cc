#include <sys/socket.h>

#include "eal/log.h"
#include "ethdev/drivers/memif.h"
#include "ethdev/port_gate.h"
#include "ethdev/sockets/inner_socket.h"

namespace dpdk::memif {
namespace {

// The driver numbers the buffers of all its rings in 16 bits, and adds up their sizes in 31.
constexpr uint64_t kMostSlots = 1 << 16, kMostBytes = 1 << 30;

class Client final : public Care {
 public:
  explicit Client(const DeviceRequest& request)
      : Care(request),
        ringSize_(1 << numberArgument(request, "rsize", 10)),
        endpoint_(addressOf(request), false),
        inner_(request.name, SOCK_SEQPACKET) {}

  std::string devargs(const DeviceRequest& request) override {
    return withInnerSocket(request, inner_.path());
  }

  void configuring(const Device& device, PortConfig& config) override {
    const uint64_t slots = uint64_t(config.rxQueues + config.txQueues) * ringSize_;
    if (slots > kMostSlots || slots * bufferSize_ > kMostBytes) {
      throw Failure(
          EINVAL, "start",
          text("the rings of ", device.label, " would have ", slots, " buffers of ", bufferSize_,
               " bytes, and the limits are ", kMostSlots, " and 1 GB in all"),
          "use fewer queues, or a smaller rsize or bsize");
    }
    Care::configuring(device, config);
    config.rxDescriptors = config.txDescriptors = ringSize_;
  }

  void started(const Device& device) override {
    try {
      driver_ = inner_.accept();
    } catch (const Hangup& hangup) {
      throw Failure(EIO, "start", hangup.reason, "close the port, and add the device again");
    }
    Care::started(device);
  }

 private:
  void converse() override {
    peer_ = endpoint_.meet(attendant_);
    const Message greeting = hear(kHello);
    if (!driver_) restartDriver();
    introduce(bodyOf<Hello>(greeting));
    offerBuffers();
    stayConnected([] {});
  }

  // The server can send nothing until the driver has been asked to receive.
  void offerBuffers() {
    rte_eth_link link{};
    while (rte_eth_link_get_nowait(port_, &link) == 0 && !link.link_status) {
      if (attendant_.wait({driver_.fd()}, 1) >= 0) throw Hangup{};
    }
    const PortPause pause(port_);
    for (uint16_t queue = 0; queue < rxQueues_; queue++) rte_eth_rx_burst(port_, queue, nullptr, 0);
  }

  Message hear(Type type) {
    while (attendant_.wait({peer_.fd()}) < 0) {
    }
    return expect(type, peer_);
  }

  // It connects only when it starts.
  void restartDriver() {
    const PortPause pause(port_);
    auto steady = steadyCounters();
    rte_eth_dev_stop(port_);
    LogScope().check(rte_eth_dev_start(port_), "rte_eth_dev_start", "cannot connect again");
    driver_ = inner_.accept();
  }

  void introduce(const Hello& server) {
    if (server.oldestVersion > kVersion || server.newestVersion < kVersion) {
      throw Hangup{"the server has another version of memif"};
    }
    // The driver would use the first ring for each queue that the server has no room for. So it
    // makes a ring for every queue, and the server hears only of those that it can take.
    Hello generous = server;
    generous.lastRingToClient = generous.lastRingToServer = kMostRings - 1;
    driver_.send(compose(kHello, generous));

    Message message;
    while (typeOf(message = receive(driver_)) != kConnect) {
      const Type type = typeOf(message);
      if (type == kAddRegion || type == kAddRing) rings_.add(message);
      const auto ring = bodyOf<AddRing>(message);
      const uint16_t last = ring.toServer() ? server.lastRingToServer : server.lastRingToClient;
      if (type != kAddRing || ring.index <= last) {
        peer_.send(message, 0);
        hear(kAck);
      }
      driver_.send(compose(kAck));
    }
    peer_.send(message, 0);
    const Message welcome = hear(kConnected);
    openForSending(rings_.toServer(), server.lastRingToServer + 1, bufferSize_);
    driver_.send(welcome);
  }

  const uint16_t ringSize_;
  const Endpoint endpoint_;
  const InnerListener inner_;
};

}  // namespace

std::unique_ptr<DriverCare> makeClient(const DeviceRequest& request) {
  return std::make_unique<Client>(request);
}

}  // namespace dpdk::memif
