#include <fcntl.h>
#include <sys/socket.h>

#include "ethdev/drivers/memif.h"
#include "ethdev/sockets/inner_socket.h"
#include "ethdev/sockets/memif_lobby.h"

namespace dpdk::memif {
namespace {

class Server final : public Care {
 public:
  explicit Server(const DeviceRequest& request)
      : Care(request),
        seat_(addressOf(request), numberArgument(request, "id", 0), attendant_),
        inner_(request.name, SOCK_SEQPACKET) {
    if (request.argument("owner-uid") || request.argument("owner-gid")) {
      seat_.listener().setOwner(numberArgument(request, "owner-uid", -1),
                                numberArgument(request, "owner-gid", -1));
    }
    inner_.reveal();
  }

  std::string devargs(const DeviceRequest& request) override {
    return withInnerSocket(request, inner_.path());
  }

  void added(Device& device) noexcept override {
    Care::added(device);
    inner_.hide();
  }

  void configuring(const Device& device, PortConfig& config) override {
    Care::configuring(device, config);
    // The client makes the rings.
    config.rxDescriptors = config.txDescriptors = 0;
  }

  void closing(const Device& device) noexcept override {
    Care::closing(device);
    // The driver logs an error unless it has a file to remove.
    try {
      inner_.reveal();
      mknod(inner_.path().c_str(), S_IFREG, 0);
    } catch (const Failure&) {
    }
  }

 private:
  void converse() override {
    Offer offer;
    while (!(offer = seat_.take()).client) attendant_.wait({});
    peer_ = std::move(offer.client);
    // It has left while it waited.
    if (peer_.readable()) return;
    introduce(std::move(offer.messages));
    stayConnected([this] {
      if (const Channel other = seat_.take().client)
        turnAway(other, "the port has a client already");
    });
  }

  void introduce(std::vector<Message> messages) {
    const Message last = messages.back();
    messages.pop_back();
    for (size_t i = 1; i < messages.size(); i++) rings_.add(messages[i]);
    requireFit();
    // The driver would use the first ring for each queue that the client has not given one.
    const size_t given[] = {rings_.toClient().size(), rings_.toServer().size()};
    const uint16_t idle = rings_.regions();
    if (given[false] < txQueues_ || given[true] < rxQueues_) messages.push_back(idleRegion(idle));
    for (size_t i = given[false]; i < txQueues_; i++) messages.push_back(idleRing(idle, false, i));
    for (size_t i = given[true]; i < rxQueues_; i++) messages.push_back(idleRing(idle, true, i));

    driver_ = inner_.connect();
    expect(kHello, driver_);
    for (const Message& message : messages) {
      driver_.send(message);
      expect(kAck, driver_);
    }
    openForSending(rings_.toClient(), txQueues_, clientBufferSize());
    driver_.send(last);
    peer_.send(expect(kConnected, driver_), 0);
  }

  void requireFit() const {
    const size_t rx = rings_.toServer().size(), tx = rings_.toClient().size();
    if (rx > rxQueues_ || tx > txQueues_) {
      throw Hangup{text("the client needs a server with rxQueues ", rx, " and txQueues ", tx)};
    }
    if (rings_.regions() == kMostRegions) throw Hangup{"the client has too many regions"};
    const uint32_t size = clientBufferSize();
    if (kCopiesWhole && bufferSize_ <= dataRoom_ && size > dataRoom_) {
      throw Hangup{text("the client's buffers need a server with bsize=", size)};
    }
  }

  // A client starts with that in each slot, unless it sends from buffers of any size.
  uint32_t clientBufferSize() const {
    return rings_.toServer().empty() ? 0 : rings_.toServer()[0].slot(0).length;
  }

  Seat seat_;
  InnerSocket inner_;
};

}  // namespace

std::unique_ptr<DriverCare> makeServer(const DeviceRequest& request) {
  return std::make_unique<Server>(request);
}

}  // namespace dpdk::memif
