#include "linux/messages.h"

#include <libmnl/libmnl.h>
#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/netconf.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <array>
#include <string_view>

namespace dpdk::kernel {
namespace {

// The attributes in some bytes, by type. One of the wrong size reads as absent.
class Attributes {
 public:
  explicit Attributes(std::string_view bytes) {
    auto* attribute = reinterpret_cast<const nlattr*>(bytes.data());
    for (int left = bytes.size(); mnl_attr_ok(attribute, left);) {
      if (unsigned type = mnl_attr_get_type(attribute); type < kTypes) byType_[type] = attribute;
      left -= MNL_ALIGN(attribute->nla_len);
      attribute = mnl_attr_next(attribute);
    }
  }

  bool has(unsigned type) const { return byType_[type]; }

  std::string_view bytes(unsigned type) const {
    if (!has(type)) return {};
    return {static_cast<const char*>(mnl_attr_get_payload(byType_[type])),
            mnl_attr_get_payload_len(byType_[type])};
  }

  std::string_view string(unsigned type) const {
    std::string_view all = bytes(type);
    return all.substr(0, all.find('\0'));
  }

  uint32_t number(unsigned type, uint32_t otherwise = 0) const {
    return bytes(type).size() == 4 ? mnl_attr_get_u32(byType_[type]) : otherwise;
  }

  uint64_t mac(unsigned type) const {
    uint64_t word = 0;
    if (bytes(type).size() == RTE_ETHER_ADDR_LEN)
      std::memcpy(&word, bytes(type).data(), RTE_ETHER_ADDR_LEN);
    return word;
  }

 private:
  static constexpr unsigned kTypes = 32;
  std::array<const nlattr*, kTypes> byType_{};
};

template <class Header>
struct Parts {
  Header header;
  Attributes attributes;
};

template <class Header>
std::optional<Parts<Header>> split(std::string_view bytes) {
  if (bytes.size() < MNL_ALIGN(sizeof(Header))) return std::nullopt;
  Header header;
  std::memcpy(&header, bytes.data(), sizeof header);
  return Parts<Header>{header, Attributes(bytes.substr(MNL_ALIGN(sizeof header)))};
}

std::string_view payloadOf(const nlmsghdr& message) {
  return {static_cast<const char*>(mnl_nlmsg_get_payload(&message)),
          mnl_nlmsg_get_payload_len(&message)};
}

std::optional<Family> familyOf(unsigned number) {
  if (number != AF_INET && number != AF_INET6) return std::nullopt;
  return number == AF_INET ? kIpv4 : kIpv6;
}

Address addressIn(std::string_view bytes, Family family) {
  uint8_t padded[16] = {};
  if (bytes.size() == addressBits(family) / 8) std::memcpy(padded, bytes.data(), bytes.size());
  return readAddress(padded);
}

std::optional<Update> readLink(std::string_view payload) {
  auto parts = split<ifinfomsg>(payload);
  // A bridge reports on its ports in messages of the same types.
  if (!parts || parts->header.ifi_family != AF_UNSPEC) return std::nullopt;
  const auto& [header, attributes] = *parts;
  if (!attributes.has(IFLA_MTU)) return std::nullopt;
  Link link;
  link.name = attributes.string(IFLA_IFNAME);
  link.mac = attributes.mac(IFLA_ADDRESS);
  link.mtu = attributes.number(IFLA_MTU);
  link.up = header.ifi_flags & IFF_UP;
  link.carrier = header.ifi_flags & IFF_LOWER_UP;
  link.ethernet = header.ifi_type == ARPHRD_ETHER;
  link.tunDriver = Attributes(attributes.bytes(IFLA_LINKINFO)).string(IFLA_INFO_KIND) == "tun";
  return Update{kLinks, Key(header.ifi_index), false, 0, link};
}

std::optional<Update> readLocalAddress(std::string_view payload) {
  auto parts = split<ifaddrmsg>(payload);
  auto family = parts ? familyOf(parts->header.ifa_family) : std::nullopt;
  if (!family || parts->header.ifa_prefixlen > addressBits(*family)) return std::nullopt;
  const auto& [header, attributes] = *parts;
  Address peer = addressIn(attributes.bytes(IFA_ADDRESS), *family);
  Address own = attributes.has(IFA_LOCAL) ? addressIn(attributes.bytes(IFA_LOCAL), *family) : peer;
  Update update{
      kAddresses, Key(header.ifa_index, *family, own, header.ifa_prefixlen), false, 0, {}};
  update.ambiguous = own != peer;
  if ((header.ifa_flags & (IFA_F_TENTATIVE | IFA_F_OPTIMISTIC)) != IFA_F_TENTATIVE) {
    LocalAddress address;
    address.scope = header.ifa_scope;
    address.secondary = header.ifa_flags & IFA_F_SECONDARY;
    update.object = address;
  }
  return update;
}

std::optional<Update> readNeighbour(std::string_view payload) {
  auto parts = split<ndmsg>(payload);
  auto family = parts ? familyOf(parts->header.ndm_family) : std::nullopt;
  if (!family || (parts->header.ndm_flags & NTF_PROXY)) return std::nullopt;
  const auto& [header, attributes] = *parts;
  Address address = addressIn(attributes.bytes(NDA_DST), *family);
  Update update{kNeighbours, Key(header.ndm_ifindex, *family, address), false, 0, {}};
  Neighbour neighbour;
  neighbour.mac = attributes.mac(NDA_LLADDR);
  neighbour.permanent = header.ndm_state & (NUD_PERMANENT | NUD_NOARP);
  // Asking Linux to check an entry that a daemon manages would take it from the daemon.
  neighbour.stale = (header.ndm_state & NUD_STALE) && !(header.ndm_flags & NTF_EXT_LEARNED);
  bool known = neighbour.permanent ||
               (header.ndm_state & (NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE));
  // Linux keeps such entries for the broadcast and multicast addresses that it sends to.
  bool group = (header.ndm_state & NUD_NOARP) && (neighbour.mac & RTE_ETHER_GROUP_ADDR);
  if (known && neighbour.mac && !group) update.object = neighbour;
  return update;
}

void addPath(Route& route, Family family, const Attributes& attributes, uint32_t index,
             unsigned flags, uint16_t weight) {
  Path path;
  path.index = index;
  path.weight = weight;
  path.dead = flags & RTNH_F_DEAD;
  path.family = family;
  path.gateway = addressIn(attributes.bytes(RTA_GATEWAY), family);
  if (std::string_view via = attributes.bytes(RTA_VIA); via.size() > sizeof(rtvia)) {
    path.family = via.size() == sizeof(rtvia) + 4 ? kIpv4 : kIpv6;
    path.gateway = addressIn(via.substr(sizeof(rtvia)), path.family);
  }
  route.encapsulates |= attributes.has(RTA_ENCAP);
  if (index) route.paths.push_back(path);
}

void addPaths(Route& route, Family family, std::string_view bytes) {
  while (bytes.size() >= sizeof(rtnexthop)) {
    rtnexthop hop;
    std::memcpy(&hop, bytes.data(), sizeof hop);
    if (hop.rtnh_len < sizeof hop || hop.rtnh_len > bytes.size()) return;
    Attributes attributes(bytes.substr(sizeof hop, hop.rtnh_len - sizeof hop));
    addPath(route, family, attributes, hop.rtnh_ifindex, hop.rtnh_flags, hop.rtnh_hops + 1);
    bytes.remove_prefix(std::min<size_t>(bytes.size(), RTNH_ALIGN(hop.rtnh_len)));
  }
}

std::optional<Update> readRoute(std::string_view payload) {
  auto parts = split<rtmsg>(payload);
  auto family = parts ? familyOf(parts->header.rtm_family) : std::nullopt;
  if (!family) return std::nullopt;
  const auto& [header, attributes] = *parts;
  if ((header.rtm_flags & RTM_F_CLONED) ||
      std::max(header.rtm_dst_len, header.rtm_src_len) > addressBits(*family)) {
    return std::nullopt;
  }
  Route route;
  route.table = attributes.number(RTA_TABLE, header.rtm_table);
  route.metric = attributes.number(RTA_PRIORITY);
  route.mtu = Attributes(attributes.bytes(RTA_METRICS)).number(RTAX_MTU);
  route.nexthopId = attributes.number(RTA_NH_ID);
  route.type = header.rtm_type;
  route.protocol = header.rtm_protocol;
  route.scope = header.rtm_scope;
  route.tos = header.rtm_tos;
  route.fromDepth = header.rtm_src_len;
  route.from = addressIn(attributes.bytes(RTA_SRC), *family);
  route.source = addressIn(attributes.bytes(RTA_PREFSRC), *family);
  if (attributes.has(RTA_MULTIPATH)) {
    addPaths(route, *family, attributes.bytes(RTA_MULTIPATH));
  } else if (route.type < RTN_BLACKHOLE || route.type > RTN_THROW) {
    // IPv6 gives the routes that lead nowhere the loopback interface.
    addPath(route, *family, attributes, attributes.number(RTA_OIF), header.rtm_flags, 1);
  }
  // IPv6 lists the paths from whichever one changed.
  if (*family == kIpv6) std::sort(route.paths.begin(), route.paths.end());
  Address prefix = addressIn(attributes.bytes(RTA_DST), *family) & maskOf(header.rtm_dst_len);
  return Update{routesOf(*family), Key(0, *family, prefix, header.rtm_dst_len), false, 0,
                std::move(route)};
}

struct Reader {
  uint16_t created, deleted;
  std::optional<Update> (*read)(std::string_view payload);
};

constexpr Reader kReaders[] = {
    {RTM_NEWROUTE, RTM_DELROUTE, readRoute},
    {RTM_NEWNEIGH, RTM_DELNEIGH, readNeighbour},
    {RTM_NEWADDR, RTM_DELADDR, readLocalAddress},
    {RTM_NEWLINK, RTM_DELLINK, readLink},
};

}  // namespace

void forEachMessage(const uint8_t* bytes, int size, const MessageVisitor& visit) {
  auto* message = reinterpret_cast<const nlmsghdr*>(bytes);
  // libmnl 1.0.4 takes a length of 2 GB or more for a negative one, and passes it.
  for (; mnl_nlmsg_ok(message, size) && message->nlmsg_len <= unsigned(size);
       message = mnl_nlmsg_next(message, &size)) {
    visit(*message);
  }
}

int errorIn(const nlmsghdr& message) {
  unsigned error = 0;
  if (mnl_nlmsg_get_payload_len(&message) >= sizeof error)
    std::memcpy(&error, mnl_nlmsg_get_payload(&message), sizeof error);
  return -error;
}

bool awaitsUse(const nlmsghdr& entry) {
  auto parts = split<ndmsg>(payloadOf(entry));
  if (!parts) return false;
  const auto& [header, attributes] = *parts;
  const bool owned =
      (header.ndm_flags & NTF_EXT_LEARNED) || (attributes.number(NDA_FLAGS_EXT) & NTF_EXT_MANAGED);
  return !owned && !(header.ndm_state & ~(NUD_STALE | NUD_FAILED));
}

std::optional<Update> readUpdate(const nlmsghdr& message) {
  for (const Reader& reader : kReaders) {
    if (message.nlmsg_type != reader.created && message.nlmsg_type != reader.deleted) continue;
    std::optional<Update> update = reader.read(payloadOf(message));
    if (update) {
      update->deleted = message.nlmsg_type == reader.deleted;
      update->flags = message.nlmsg_flags;
    }
    return update;
  }
  return std::nullopt;
}

uint32_t readNexthopId(const nlmsghdr& message) {
  if (message.nlmsg_type != RTM_NEWNEXTHOP && message.nlmsg_type != RTM_DELNEXTHOP) return 0;
  auto parts = split<nhmsg>(payloadOf(message));
  return parts ? parts->attributes.number(NHA_ID) : 0;
}

bool changesLinkDownRule(const nlmsghdr& message) {
  if (message.nlmsg_type != RTM_NEWNETCONF) return false;
  auto parts = split<netconfmsg>(payloadOf(message));
  // A new interface lists all of its settings, and a change only the one.
  return parts && parts->attributes.has(NETCONFA_IGNORE_ROUTES_WITH_LINKDOWN) &&
         !parts->attributes.has(NETCONFA_FORWARDING);
}

}  // namespace dpdk::kernel
