// The Unix socket at which a port meets its peer.
#pragma once

#include <sys/stat.h>

#include <string>

#include "ethdev/sockets/attendant.h"
#include "ethdev/sockets/channel.h"

namespace dpdk {

struct SocketAddress {
  std::string path;
  int type;  // SOCK_STREAM or SOCK_SEQPACKET
  // It is a name in the network namespace, and no file.
  bool abstract = false;

  // The same for two that lead to the same socket, whatever the working folder comes to be.
  std::string key() const;
  // Empty, with errno set, unless somebody listens and has room in its backlog.
  Channel connect() const;
};

// Listens for as long as it lives. It replaces a socket file that nobody listens on, and no other.
class Listener {
 public:
  explicit Listener(const SocketAddress& address);
  ~Listener();

  int fd() const { return socket_.get(); }
  // Empty when nobody waits.
  Channel accept() const;
  // -1 leaves one as it is.
  void setOwner(uid_t user, gid_t group) const;

 private:
  const OwnedFd socket_;
  // Empty for an abstract socket.
  std::string file_;
  struct stat made_ {};
};

class Endpoint {
 public:
  Endpoint(const SocketAddress& address, bool listens);

  bool listens() const { return listener_ != nullptr; }
  // Waits for as long as it takes.
  Channel meet(Attendant& attendant) const;

 private:
  SocketAddress address_;
  std::unique_ptr<Listener> listener_;
};

}  // namespace dpdk
