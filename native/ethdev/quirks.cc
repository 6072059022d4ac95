#include "ethdev/quirks.h"

#include <fcntl.h>
#include <sys/socket.h>

#include <climits>
#include <csignal>
#include <filesystem>

namespace dpdk {
namespace {

// When net_tap's queue of real-time signals overflows the kernel sends SIGIO, fatal by default.
void surviveSigio() {
  struct sigaction action {};
  if (sigaction(SIGIO, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) return;
  action.sa_handler = [](int) {};
  action.sa_flags = SA_RESTART;
  sigaction(SIGIO, &action, nullptr);
}

bool isPacketSocket(int fd) {
  int domain = 0;
  socklen_t size = sizeof domain;
  return getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &size) == 0 && domain == AF_PACKET;
}

// With its Tx ring full, net_af_packet waits without limit for the socket to be writable. A send
// buffer larger than any ring keeps it writable, and the ring still bounds the memory.
void neverBlockOnSend(int fd) {
  int bytes = INT_MAX / 2;
  if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &bytes, sizeof bytes) == 0) return;
  setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
}

// An interface that was down leaves an error on the socket. The next send would then be reported
// as refused, and yet go out with the one after.
void clearError(int fd) {
  int error;
  socklen_t size = sizeof error;
  getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size);
}

}  // namespace

void containDriver(const Quirks& quirks) {
  if (!quirks.tap && !quirks.packetSocket) return;
  if (quirks.tap) surviveSigio();

  namespace fs = std::filesystem;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator("/proc/self/fd", ignored)) {
    int fd = std::stoi(entry.path().filename());
    if (quirks.tap ? fs::read_symlink(entry, ignored) != "/dev/net/tun" : !isPacketSocket(fd))
      continue;
    // A child that inherited a queue would keep it alive and swallow its packets.
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    if (!quirks.packetSocket) continue;
    neverBlockOnSend(fd);
    clearError(fd);
  }
}

}  // namespace dpdk
