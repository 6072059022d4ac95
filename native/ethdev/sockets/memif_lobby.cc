#include "ethdev/sockets/memif_lobby.h"

#include "ethdev/sockets/memif_protocol.h"
#include "support/forever.h"

namespace dpdk::memif {
namespace {

constexpr size_t kMostSpeaking = 64;
constexpr size_t kMostMessages = 2 + kMostRegions + 2 * kMostRings;
// One region is kept for idle queues.
constexpr Hello kGreeting{"node-dpdk",    kVersion,       kVersion,     kMostRegions - 2,
                          kMostRings - 1, kMostRings - 1, kMostRingBits};

using Lobbies = std::map<std::string, std::weak_ptr<Lobby>>;

}  // namespace

Lobby::Lobby(const SocketAddress& address) : listener_(address), attendant_(address.path) {
  attendant_.start([this] { attend(); });
}

void Lobby::attend() {
  std::vector<int> fds;
  for (const Offer& offer : speaking_) fds.push_back(offer.client.fd());
  fds.push_back(listener_.fd());
  const int ready = attendant_.wait(fds);

  if (Channel client = ready == listener_.fd() ? listener_.accept() : Channel()) {
    client.send(compose(kHello, kGreeting), 0);
    if (speaking_.size() == kMostSpeaking) speaking_.pop_front();
    speaking_.push_back({client, {}});
  }
  speaking_.remove_if([&](Offer& offer) {
    try {
      return offer.client.fd() == ready && hear(offer);
    } catch (const Hangup& hangup) {
      if (hangup.reason.empty()) return true;
      attendant_.warn(hangup.reason);
      turnAway(offer.client, hangup.reason);
      return true;
    }
  });
}

bool Lobby::hear(Offer& offer) {
  offer.messages.push_back(receive(offer.client));
  const Type type = typeOf(offer.messages.back());
  if (type == kDisconnect) throw Hangup{};
  const bool due = offer.messages.size() == 1
                       ? type == kInit
                       : type == kAddRegion || type == kAddRing || type == kConnect;
  if (!due || offer.messages.size() > kMostMessages) throw Hangup{"a client does not speak memif"};

  const uint32_t id = bodyOf<Init>(offer.messages[0]).id;
  std::lock_guard lock(mutex_);
  const auto place = places_.find(id);
  if (place == places_.end()) throw Hangup{text("no port on this socket has the id ", id)};
  if (type != kConnect) {
    offer.client.send(compose(kAck), 0);
    return false;
  }
  place->second.offer = offer;
  place->second.attendant->wake();
  return true;
}

Seat::Seat(const SocketAddress& address, uint32_t id, Attendant& attendant) : id_(id) {
  auto& lobbies = forever<Lobbies>();
  for (auto each = lobbies.begin(); each != lobbies.end();) {
    each = each->second.expired() ? lobbies.erase(each) : std::next(each);
  }
  auto& known = lobbies[address.key()];
  lobby_ = known.lock();
  if (!lobby_) known = lobby_ = std::make_shared<Lobby>(address);

  std::lock_guard lock(lobby_->mutex_);
  if (lobby_->places_.emplace(id, Lobby::Place{&attendant, {}}).second) return;
  throw Failure(EADDRINUSE, "bind", text("another port serves the id ", id, " on ", address.path),
                "give each port on a socket its own id");
}

Seat::~Seat() {
  std::lock_guard lock(lobby_->mutex_);
  lobby_->places_.erase(id_);
}

Offer Seat::take() {
  std::lock_guard lock(lobby_->mutex_);
  return std::exchange(lobby_->places_.at(id_).offer, {});
}

}  // namespace dpdk::memif
