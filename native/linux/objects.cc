#include "linux/objects.h"

#include <arpa/inet.h>

namespace dpdk::kernel {

std::string addressText(Family family, Address address) {
  uint8_t bytes[16];
  writeAddress(address, bytes);
  if (family == kIpv4) {
    std::string dotted = std::to_string(bytes[0]);
    for (unsigned i = 1; i < 4; i++) (dotted += '.') += std::to_string(bytes[i]);
    return dotted;
  }
  char text[INET6_ADDRSTRLEN];
  return inet_ntop(AF_INET6, bytes, text, sizeof text);
}

std::string prefixText(const Key& key) {
  return addressText(key.family, key.address) + '/' + std::to_string(key.depth);
}

}  // namespace dpdk::kernel
