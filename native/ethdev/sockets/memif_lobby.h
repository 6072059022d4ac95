// A memif server's socket, which the ports with different ids share. It hears each client out
// before any driver does, so that a client which dies or freezes halfway leaves nothing behind.
#pragma once

#include <list>
#include <map>
#include <mutex>

#include "ethdev/sockets/endpoint.h"

namespace dpdk::memif {

// A client, and all that it has said from `kInit` to `kConnect`.
struct Offer {
  Channel client;
  std::vector<Message> messages;
};

class Lobby {
 public:
  explicit Lobby(const SocketAddress& address);

 private:
  friend class Seat;
  struct Place {
    Attendant* attendant;
    Offer offer;
  };

  void attend();
  // Returns whether it has said everything.
  bool hear(Offer& offer);

  const Listener listener_;
  std::mutex mutex_;
  std::map<uint32_t, Place> places_;
  std::list<Offer> speaking_;
  Attendant attendant_;
};

// One port's id on a socket. Made and destroyed with controlMutex().
class Seat {
 public:
  // `attendant` is woken for each offer.
  Seat(const SocketAddress& address, uint32_t id, Attendant& attendant);
  ~Seat();
  Seat(const Seat&) = delete;

  const Listener& listener() const { return lobby_->listener_; }
  // Has no client when none waits. The latest waits for as long as the port is stopped.
  Offer take();

 private:
  std::shared_ptr<Lobby> lobby_;
  const uint32_t id_;
};

}  // namespace dpdk::memif
