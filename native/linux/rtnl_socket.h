// The two kinds of rtnetlink socket, on libmnl.
#pragma once

#include <libmnl/libmnl.h>

#include <functional>
#include <memory>
#include <vector>

#include "linux/messages.h"

namespace dpdk::kernel {

class RtnlSocket {
 public:
  int fd() const { return mnl_socket_get_fd(socket_.get()); }

 protected:
  RtnlSocket();

  const std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
};

// Hears of changes.
class EventSocket : public RtnlSocket {
 public:
  // Without CAP_NET_ADMIN, Linux caps the buffer at net.core.rmem_max.
  explicit EventSocket(int bufferBytes);

  enum class Result { kEmpty, kSome, kLost };
  // Takes a few of the messages that wait, and never waits itself.
  Result receive(const MessageVisitor& visit);

 private:
  static constexpr unsigned kMessages = 64;
  static constexpr size_t kMessageSize = 32768;
  const std::unique_ptr<uint8_t[]> buffers_{new uint8_t[kMessages * kMessageSize]};
};

// Asks and tells.
class RequestSocket : public RtnlSocket {
 public:
  // Calls `between` after each part. Returns false when Linux says that it may have skipped some.
  bool dump(Subject subject, const MessageVisitor& visit, const std::function<void()>& between);
  // Linux announces some changes before it makes them. This returns when those are made.
  void awaitChanges();

  // These return an error number, or 0.
  // As if Linux had a packet for this neighbour: it resolves an unknown one and checks a stale one.
  int useNeighbour(const Key& neighbour);
  int setLink(uint32_t index, const rte_ether_addr& mac, uint32_t mtu);
  int randomiseLinkLocal(uint32_t index);

 private:
  template <class Header>
  Header& begin(uint16_t type, uint16_t flags);
  int exchange(const MessageVisitor& visit = {}, const std::function<void()>& between = {});

  alignas(nlmsghdr) uint8_t outgoing_[256];
  nlmsghdr* request_ = nullptr;
  std::vector<uint8_t> incoming_ = std::vector<uint8_t>(65536);
  uint32_t sequence_ = 0;
  bool interrupted_ = false;
};

}  // namespace dpdk::kernel
