#include "ethdev/kernel_interface.h"

// clang-format off
#include <net/if.h>
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
// clang-format on
#include <libmnl/libmnl.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <future>
#include <sstream>

#include "support/owned_fd.h"

namespace dpdk {
namespace {

int control(unsigned index, unsigned long command, ifreq& request) {
  const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return -errno;
  ifreq named{};
  named.ifr_ifindex = index;
  int result = ioctl(fd, SIOCGIFNAME, &named);
  for (size_t i = 0; i < IFNAMSIZ; i++) request.ifr_name[i] = named.ifr_name[i];
  if (result == 0) result = ioctl(fd, command, &request);
  if (result < 0) result = -errno;
  close(fd);
  return result;
}

std::optional<uint64_t> readTxDrops(const std::string& name) {
  constexpr int kColumn = 12;
  std::ifstream table("/proc/thread-self/net/dev");
  for (std::string line; std::getline(table, line);) {
    std::istringstream row(line);
    std::string first;
    if (!std::getline(row >> std::ws, first, ':') || first != name) continue;
    uint64_t value = 0;
    for (int column = 0; column < kColumn; column++) row >> value;
    return value;
  }
  return std::nullopt;
}

// The attribute of this type among those that start here, or null.
const nlattr* findAttribute(const void* start, size_t size, uint16_t type) {
  const char* end = static_cast<const char*>(start) + size;
  for (auto* each = static_cast<const nlattr*>(start);
       mnl_attr_ok(each, end - reinterpret_cast<const char*>(each)); each = mnl_attr_next(each)) {
    if (mnl_attr_get_type(each) == type) return each;
  }
  return nullptr;
}

const nlattr* findInside(const nlattr* nest, uint16_t type) {
  return nest ? findAttribute(mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest), type)
              : nullptr;
}

bool isOwnNamespace(int space) {
  struct stat other {
  }, own{};
  return fstat(space, &other) == 0 && stat("/proc/thread-self/ns/net", &own) == 0 &&
         other.st_ino == own.st_ino;
}

}  // namespace

bool tapIsOpen(const char* name) {
  alignas(nlmsghdr) char buffer[8192] = {};
  nlmsghdr* message = mnl_nlmsg_put_header(buffer);
  message->nlmsg_type = RTM_GETLINK;
  message->nlmsg_flags = NLM_F_REQUEST;
  mnl_nlmsg_put_extra_header(message, sizeof(ifinfomsg));
  if (!mnl_attr_put_strz_check(message, sizeof buffer, IFLA_IFNAME, name)) return false;
  const OwnedFd route(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE), "socket");
  if (send(route.get(), buffer, message->nlmsg_len, 0) < 0) return false;
  const ssize_t size = recv(route.get(), buffer, sizeof buffer, MSG_DONTWAIT);
  if (!mnl_nlmsg_ok(message, size) || message->nlmsg_type != RTM_NEWLINK) return false;

  const nlattr* link =
      findAttribute(mnl_nlmsg_get_payload_offset(message, sizeof(ifinfomsg)),
                    mnl_nlmsg_get_payload_len(message) - sizeof(ifinfomsg), IFLA_LINKINFO);
  const nlattr* kind = findInside(link, IFLA_INFO_KIND);
  if (!kind || std::string_view(mnl_attr_get_str(kind)) != "tun") return false;
  for (uint16_t type : {IFLA_TUN_NUM_QUEUES, IFLA_TUN_NUM_DISABLED_QUEUES}) {
    const nlattr* count = findInside(findInside(link, IFLA_INFO_DATA), type);
    if (count && mnl_attr_get_u32(count) > 0) return true;
  }
  return false;
}

std::optional<uint64_t> txDropsOf(const char* name, int space) noexcept try {
  if (space < 0) return readTxDrops(name);
  const OwnedFd owned(space, "ioctl");
  if (isOwnNamespace(space)) return readTxDrops(name);
  // On a thread that then ends, so that no other is left there.
  auto look = [&] { return setns(space, CLONE_NEWNET) == 0 ? readTxDrops(name) : std::nullopt; };
  return std::async(std::launch::async, look).get();
} catch (const std::exception&) {
  return std::nullopt;
}

std::optional<bool> interfaceIsRunning(unsigned index) {
  // The flag may lag behind the carrier by a second.
  ethtool_value link{ETHTOOL_GLINK, 0};
  ifreq request{};
  request.ifr_data = reinterpret_cast<char*>(&link);
  if (control(index, SIOCETHTOOL, request) == 0) return link.data != 0;
  if (control(index, SIOCGIFFLAGS, request) == 0) return (request.ifr_flags & IFF_RUNNING) != 0;
  return std::nullopt;
}

bool interfaceIsVeth(unsigned index) {
  ethtool_drvinfo about{};
  about.cmd = ETHTOOL_GDRVINFO;
  ifreq request{};
  request.ifr_data = reinterpret_cast<char*>(&about);
  return control(index, SIOCETHTOOL, request) == 0 && std::string_view(about.driver) == "veth";
}

std::optional<int> interfaceMtu(const std::string& name) {
  ifreq request{};
  if (control(if_nametoindex(name.c_str()), SIOCGIFMTU, request) < 0) return std::nullopt;
  return request.ifr_mtu;
}

int setInterfaceMtu(unsigned index, uint16_t mtu) {
  ifreq request{};
  request.ifr_mtu = mtu;
  return control(index, SIOCSIFMTU, request);
}

}  // namespace dpdk
