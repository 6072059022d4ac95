#include "linux/rtnl_socket.h"

#include <linux/rtnetlink.h>

#include "linux/system_failure.h"

namespace dpdk::kernel {

RtnlSocket::RtnlSocket()
    : socket_(mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC), mnl_socket_close) {
  if (!socket_ || mnl_socket_bind(socket_.get(), 0, MNL_SOCKET_AUTOPID) < 0) {
    failWithErrno("mnl_socket_open", "cannot open an rtnetlink socket");
  }
}

EventSocket::EventSocket(int bufferBytes) {
  if (setsockopt(fd(), SOL_SOCKET, SO_RCVBUFFORCE, &bufferBytes, sizeof bufferBytes) < 0) {
    setsockopt(fd(), SOL_SOCKET, SO_RCVBUF, &bufferBytes, sizeof bufferBytes);
  }
  for (int group : {RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, RTNLGRP_IPV4_ROUTE,
                    RTNLGRP_IPV6_ROUTE, RTNLGRP_NEIGH, RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF,
                    RTNLGRP_NEXTHOP}) {
    // Nexthop objects came with Linux 5.3.
    if (mnl_socket_setsockopt(socket_.get(), NETLINK_ADD_MEMBERSHIP, &group, sizeof group) < 0 &&
        group != RTNLGRP_NEXTHOP) {
      failWithErrno("mnl_socket_setsockopt", "cannot listen to rtnetlink");
    }
  }
}

EventSocket::Result EventSocket::receive(const MessageVisitor& visit) {
  mmsghdr messages[kMessages];
  iovec places[kMessages];
  sockaddr_nl senders[kMessages];
  for (unsigned i = 0; i < kMessages; i++) {
    places[i] = {&buffers_[i * kMessageSize], kMessageSize};
    messages[i].msg_hdr = {&senders[i], sizeof senders[i], &places[i], 1, nullptr, 0, 0};
  }
  const int count = recvmmsg(fd(), messages, kMessages, MSG_DONTWAIT, nullptr);
  if (count < 0) {
    if (errno == EAGAIN) return Result::kEmpty;
    if (errno != EINTR && errno != ENOBUFS) failWithErrno("recvmmsg", "cannot read rtnetlink");
    return errno == ENOBUFS ? Result::kLost : Result::kSome;
  }
  Result result = Result::kSome;
  for (int i = 0; i < count; i++) {
    if (senders[i].nl_pid != 0) continue;
    if (messages[i].msg_hdr.msg_flags & MSG_TRUNC) result = Result::kLost;
    forEachMessage(&buffers_[i * kMessageSize], messages[i].msg_len, visit);
  }
  return result;
}

template <class Header>
Header& RequestSocket::begin(uint16_t type, uint16_t flags) {
  std::memset(outgoing_, 0, sizeof outgoing_);
  request_ = mnl_nlmsg_put_header(outgoing_);
  request_->nlmsg_type = type;
  request_->nlmsg_flags = NLM_F_REQUEST | flags;
  request_->nlmsg_seq = ++sequence_;
  return *static_cast<Header*>(mnl_nlmsg_put_extra_header(request_, sizeof(Header)));
}

int RequestSocket::exchange(const MessageVisitor& visit, const std::function<void()>& between) {
  if (mnl_socket_sendto(socket_.get(), request_, request_->nlmsg_len) < 0) return errno;
  interrupted_ = false;
  std::optional<int> outcome;
  while (!outcome) {
    ssize_t size = mnl_socket_recvfrom(socket_.get(), incoming_.data(), incoming_.size());
    if (size < 0 && errno != EINTR) return errno;
    forEachMessage(incoming_.data(), size, [&](const nlmsghdr& message) {
      if (message.nlmsg_seq != sequence_) return;
      interrupted_ |= (message.nlmsg_flags & NLM_F_DUMP_INTR) != 0;
      if (message.nlmsg_type == NLMSG_ERROR || message.nlmsg_type == NLMSG_DONE) {
        outcome = errorIn(message);
      } else if (visit) {
        visit(message);
      }
    });
    if (between) between();
  }
  return *outcome;
}

bool RequestSocket::dump(Subject subject, const MessageVisitor& visit,
                         const std::function<void()>& between) {
  if (subject == kLinks) {
    begin<ifinfomsg>(RTM_GETLINK, NLM_F_DUMP);
    mnl_attr_put_u32(request_, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
  } else if (subject == kAddresses) {
    begin<ifaddrmsg>(RTM_GETADDR, NLM_F_DUMP);
  } else if (subject == kNeighbours) {
    begin<ndmsg>(RTM_GETNEIGH, NLM_F_DUMP);
  } else {
    begin<rtmsg>(RTM_GETROUTE, NLM_F_DUMP).rtm_family = subject == kIpv4Routes ? AF_INET : AF_INET6;
  }
  errno = exchange(visit, between);
  if (errno) failWithErrno("mnl_socket_recvfrom", "cannot read Linux's network tables");
  return !interrupted_;
}

// Asking for one link, here the loopback interface, takes the lock that changes are made under.
void RequestSocket::awaitChanges() {
  begin<ifinfomsg>(RTM_GETLINK, NLM_F_ACK).ifi_index = 1;
  exchange();
}

// NTF_USE also makes a static or managed entry an ordinary one, and the caller may not have heard
// of it yet. So an entry that exists is looked at first.
int RequestSocket::useNeighbour(const Key& neighbour) {
  auto ask = [&](uint16_t type, uint16_t flags, const MessageVisitor& visit) {
    ndmsg& header = begin<ndmsg>(type, flags | NLM_F_ACK);
    header.ndm_family = neighbour.family == kIpv4 ? AF_INET : AF_INET6;
    header.ndm_ifindex = neighbour.index;
    header.ndm_flags = type == RTM_NEWNEIGH ? NTF_USE : 0;
    uint8_t bytes[16];
    writeAddress(neighbour.address, bytes);
    mnl_attr_put(request_, NDA_DST, addressBits(neighbour.family) / 8, bytes);
    return exchange(visit);
  };
  if (int error = ask(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_EXCL, {}); error != EEXIST) return error;
  bool idle = true;
  ask(RTM_GETNEIGH, 0, [&](const nlmsghdr& entry) { idle = awaitsUse(entry); });
  return idle ? ask(RTM_NEWNEIGH, NLM_F_CREATE, {}) : 0;
}

int RequestSocket::setLink(uint32_t index, const rte_ether_addr& mac, uint32_t mtu) {
  begin<ifinfomsg>(RTM_SETLINK, NLM_F_ACK).ifi_index = index;
  if (rte_is_valid_assigned_ether_addr(&mac))
    mnl_attr_put(request_, IFLA_ADDRESS, sizeof mac, &mac);
  mnl_attr_put_u32(request_, IFLA_MTU, mtu);
  return exchange();
}

int RequestSocket::randomiseLinkLocal(uint32_t index) {
  begin<ifinfomsg>(RTM_SETLINK, NLM_F_ACK).ifi_index = index;
  nlattr* families = mnl_attr_nest_start(request_, IFLA_AF_SPEC);
  nlattr* ipv6 = mnl_attr_nest_start(request_, AF_INET6);
  mnl_attr_put_u8(request_, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_RANDOM);
  mnl_attr_nest_end(request_, ipv6);
  mnl_attr_nest_end(request_, families);
  return exchange();
}

}  // namespace dpdk::kernel
