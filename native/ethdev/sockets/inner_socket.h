// The socket that a driver is given in place of the user's, with node-dpdk at its other end. Its
// paths go through this process's descriptors, so nobody else can reach it, and no file remains.
#pragma once

#include <memory>
#include <string>

#include "ethdev/sockets/endpoint.h"

namespace dpdk {

// For a driver that listens.
class InnerSocket {
 public:
  InnerSocket(std::string name, int type);
  ~InnerSocket() { hide(); }

  std::string path() const;
  // Gives path() a folder that only this user may enter, in which the socket can be made.
  void reveal();
  // Removes that folder. A socket that was made in it can still be connected to.
  void hide() noexcept;
  // Empty until a socket has been made and hidden.
  std::string hiddenPath() const;
  Channel connect() const;

 private:
  const std::string name_;
  const int type_;
  const OwnedFd folder_;
  std::string folderPath_;
  SharedFd socket_;
};

// For a driver that connects.
class InnerListener {
 public:
  InnerListener(const std::string& name, int type);

  std::string path() const { return socket_.hiddenPath(); }
  int fd() const { return listener_->fd(); }
  // For a driver that has connected, or is about to. Throws Hangup if it does not.
  Channel accept() const;

 private:
  InnerSocket socket_;
  std::unique_ptr<Listener> listener_;
};

}  // namespace dpdk
