#pragma once

#include <rte_config.h>

#include <array>

#include "linux/objects.h"
#include "linux/tap_device.h"

namespace dpdk::kernel {

// An interface that ports are bound to.
struct Interface {
  uint32_t index = 0;
  uint64_t mac = 0;
  uint32_t mtu = 0;
  bool up = false;
  // Those that have a link. Empty unless the interface can send.
  std::vector<uint16_t> ports;
  // Null for an interface that frames cannot be passed to.
  std::shared_ptr<TapDevice> tap;
  // Those fit to be the source of an ICMP error, primary ones first.
  std::vector<Key> addresses;
};

// Which port is which interface, as lcores see it. A change makes a new one.
struct Wiring {
  struct Socket {
    const Interface* interface = nullptr;
    // The port also receives what Linux sends by the device under it.
    bool hearsLinux = false;
  };

  uint64_t version = 0;
  std::vector<Interface> interfaces;
  std::array<Socket, RTE_MAX_ETHPORTS + 1> sockets;
  // By family, an address of the machine's for interfaces that have none.
  Address anyAddress[2] = {};

  const Socket& ofPort(uint16_t port) const {
    return sockets[std::min<uint16_t>(port, RTE_MAX_ETHPORTS)];
  }

  const Interface* find(uint32_t index) const {
    for (const Interface& interface : interfaces) {
      if (interface.index == index) return &interface;
    }
    return nullptr;
  }
};

}  // namespace dpdk::kernel
