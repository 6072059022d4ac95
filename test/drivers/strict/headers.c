// What the device reads in a frame. It shares no code with node-dpdk, whose results it judges.
#include "strict.h"

uint16_t read16(const uint8_t* at) { return at[0] << 8 | at[1]; }

void write16(uint8_t* at, uint16_t value) {
  at[0] = value >> 8;
  at[1] = value;
}

struct headers find_headers(const uint8_t* frame, unsigned size) {
  struct headers found = {0};
  unsigned at = 12;
  for (; at + 6 <= size && (read16(frame + at) == 0x8100 || read16(frame + at) == 0x88a8); at += 4)
    if (!found.vlan) found.vlan = at + 2;
  const uint16_t type = read16(frame + at);
  const uint8_t* ip = frame + (at += 2);
  unsigned l4;
  if (type == RTE_ETHER_TYPE_IPV4 && at + 20 <= size && ip[0] >> 4 == 4 && (ip[0] & 15) >= 5) {
    l4 = at + (ip[0] & 15) * 4;
    found.end = at + read16(ip + 2);
    found.protocol = ip[9];
    found.fragment = read16(ip + 6) & 0x3fff;
  } else if (type == RTE_ETHER_TYPE_IPV6 && at + 40 <= size) {
    l4 = at + 40;
    found.end = l4 + read16(ip + 4);
    found.protocol = ip[6];
    found.ipv6 = true;
    found.fragment = ip[6] == IPPROTO_FRAGMENT;
  } else {
    return found;
  }
  if (l4 > size) return found;
  found.l3 = at;
  const unsigned least = found.protocol == IPPROTO_TCP ? 20 : found.protocol == IPPROTO_UDP ? 8 : 0;
  if (least && !found.fragment && l4 + least <= found.end && found.end <= size) found.l4 = l4;
  return found;
}

uint16_t ones_sum(const uint8_t* bytes, unsigned size, uint32_t start) {
  uint64_t sum = start;
  for (unsigned i = 0; i < size; i++) sum += i % 2 ? bytes[i] : bytes[i] << 8;
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  return sum;
}

uint16_t pseudo_sum(const uint8_t* ip, bool ipv6, uint8_t protocol, unsigned length) {
  return ones_sum(ip + (ipv6 ? 8 : 12), ipv6 ? 32 : 8, protocol + length);
}

uint32_t toeplitz(const uint8_t* key, const uint8_t* bytes, unsigned size) {
  uint32_t hash = 0, window = (uint32_t)read16(key) << 16 | read16(key + 2);
  for (unsigned bit = 0; bit < size * 8; bit++) {
    if (bytes[bit / 8] & 0x80 >> bit % 8) hash ^= window;
    window = window << 1 | !!(key[4 + bit / 8] & 0x80 >> bit % 8);
  }
  return hash;
}
