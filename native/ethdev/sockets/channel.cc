#include "ethdev/sockets/channel.h"

#include <poll.h>
#include <sys/socket.h>

namespace dpdk {
namespace {

// The most that a message of vhost-user has. One of memif has one.
constexpr size_t kMostFds = 8;

struct alignas(cmsghdr) Control {
  char bytes[CMSG_SPACE(kMostFds * sizeof(int))] = {};
};

void takeFds(msghdr& header, std::vector<SharedFd>& fds) {
  for (cmsghdr* part = CMSG_FIRSTHDR(&header); part; part = CMSG_NXTHDR(&header, part)) {
    if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS) continue;
    const auto* given = reinterpret_cast<const int*>(CMSG_DATA(part));
    for (size_t i = 0; i < (part->cmsg_len - CMSG_LEN(0)) / sizeof(int); i++) {
      fds.push_back(shareFd(given[i], "recvmsg"));
    }
  }
}

}  // namespace

bool awaitFd(int fd, short events, int limitMs) {
  pollfd watched{fd, events, 0};
  int ready;
  do {
    ready = poll(&watched, 1, limitMs);
  } while (ready < 0 && errno == EINTR);
  return ready > 0;
}

bool Channel::readable() const { return awaitFd(fd(), POLLIN, 0); }

void Channel::send(const Message& message, int limitMs) const {
  if (message.fds.size() > kMostFds) throw Hangup{"a message has too many descriptors"};
  iovec data{const_cast<char*>(message.bytes.data()), message.bytes.size()};
  Control control;
  msghdr header{};
  header.msg_iov = &data;
  header.msg_iovlen = 1;
  if (!message.fds.empty()) {
    const size_t size = message.fds.size() * sizeof(int);
    header.msg_control = control.bytes;
    header.msg_controllen = CMSG_SPACE(size);
    cmsghdr* part = CMSG_FIRSTHDR(&header);
    part->cmsg_len = CMSG_LEN(size);
    part->cmsg_level = SOL_SOCKET;
    part->cmsg_type = SCM_RIGHTS;
    auto* slot = reinterpret_cast<int*>(CMSG_DATA(part));
    for (const SharedFd& each : message.fds) *slot++ = each->get();
  }
  // Linux takes a message of a few kilobytes whole, or not at all.
  while (sendmsg(fd(), &header, MSG_DONTWAIT | MSG_NOSIGNAL) < 0) {
    if (errno != EAGAIN) throw Hangup{};
    if (!awaitFd(fd(), POLLOUT, limitMs)) throw Hangup{"the other end has stopped reading"};
  }
}

Message Channel::receive(size_t size) const {
  Message message{std::string(size, 0), {}};
  for (size_t done = 0; done < size;) {
    if (!awaitFd(fd(), POLLIN, kPatienceMs)) throw Hangup{"the other end has stopped writing"};
    iovec data{&message.bytes[done], size - done};
    Control control;
    msghdr header{};
    header.msg_iov = &data;
    header.msg_iovlen = 1;
    header.msg_control = control.bytes;
    header.msg_controllen = sizeof control.bytes;
    const ssize_t count = recvmsg(fd(), &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (count < 0 && errno == EAGAIN) continue;
    if (count <= 0) throw Hangup{};
    takeFds(header, message.fds);
    if (header.msg_flags & MSG_CTRUNC) {
      throw Hangup{"descriptors that it sent were lost; raise the limit on open files"};
    }
    done += count;
  }
  return message;
}

void Channel::finish() noexcept {
  if (!fd_) return;
  shutdown(fd(), SHUT_WR);
  char rest[256];
  while (awaitFd(fd(), POLLIN, kPatienceMs) && recv(fd(), rest, sizeof rest, MSG_DONTWAIT) > 0) {
  }
  fd_.reset();
}

}  // namespace dpdk
