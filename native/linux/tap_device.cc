#include "linux/tap_device.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include "linux/system_failure.h"

namespace dpdk::kernel {
namespace {

constexpr const char* kPrivilegeRemedy =
    "run as root, or with CAP_NET_ADMIN and access to /dev/net/tun";

std::shared_ptr<TapDevice> openDriver(const std::string& name) {
  int fd = open("/dev/net/tun", O_RDWR | O_CLOEXEC | O_NONBLOCK);
  if (fd >= 0 || errno == EMFILE || errno == ENFILE) return std::make_shared<TapDevice>(fd);
  const int error = errno;
  throw Failure(
      error, "open", text("cannot open /dev/net/tun for ", name, ": ", std::strerror(error)),
      error == ENOENT || error == ENODEV ? "run modprobe tun, and give a container the device"
                                         : kPrivilegeRemedy);
}

int join(const TapDevice& tap, const std::string& name, int flags) {
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_flags = static_cast<short>(IFF_TAP | IFF_NO_PI | flags);
  return ioctl(tap.fd(), TUNSETIFF, &request) < 0 ? errno : 0;
}

[[noreturn]] void refuse(int error, const std::string& name) {
  if (error == EPERM) {
    throw Failure(EPERM, "TUNSETIFF", text("the TAP interface ", name, " needs CAP_NET_ADMIN"),
                  kPrivilegeRemedy);
  }
  if (error == EBUSY) {
    throw Failure(EEXIST, "TUNSETIFF", text("the interface name ", name, " is in use"),
                  "delete that interface, or choose another name");
  }
  errno = error;
  failWithErrno("TUNSETIFF", text("cannot create the interface ", name));
}

}  // namespace

std::shared_ptr<TapDevice> TapDevice::create(const std::string& name) {
  auto tap = openDriver(name);
  if (int error = join(*tap, name, IFF_TUN_EXCL)) refuse(error, name);
  return tap;
}

std::shared_ptr<TapDevice> TapDevice::attach(const std::string& name) {
  auto tap = openDriver(name);
  const int error = join(*tap, name, 0);
  if (error == EBUSY || error == EINVAL) return nullptr;
  if (error) refuse(error, name);
  // An earlier user may have promised to finish checksums and segmentation.
  ioctl(tap->fd(), TUNSETOFFLOAD, 0);
  return tap;
}

void TapDevice::setCarrier(bool on) const {
  int carrier = on;
  ioctl(fd(), TUNSETCARRIER, &carrier);
}

bool TapDevice::send(const rte_mbuf* packet) const noexcept {
  // Enough for the longest frame in the smallest mbufs.
  iovec parts[1024];
  unsigned count = 0;
  for (; packet && count < RTE_DIM(parts); packet = packet->next) {
    parts[count++] = {rte_pktmbuf_mtod(packet, void*), packet->data_len};
  }
  return !packet && writev(fd(), parts, count) > 0;
}

}  // namespace dpdk::kernel
