#include <fcntl.h>
#include <sys/socket.h>

#include <climits>

#include "ethdev/driver_care.h"
#include "support/descriptors.h"
#include "workarounds/af_packet_fragments.h"

namespace dpdk {
namespace {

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

void containSockets() {
  for (const auto& [fd, target] : openDescriptors()) {
    if (!isPacketSocket(fd)) continue;
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    neverBlockOnSend(fd);
    clearError(fd);
  }
}

class AfPacketCare final : public DriverCare {
 public:
  explicit AfPacketCare(const DeviceRequest&) { workarounds::keepAfPacketFragments(); }
  void added(Device&) noexcept override { containSockets(); }
  void starting(const Device&, const PortConfig&, const Mempool&) override { containSockets(); }
};

const CareKind kind("net_af_packet", makeCare<AfPacketCare>);

}  // namespace
}  // namespace dpdk
