#pragma once

#include <vector>

#include "flow/engine/headers.h"
#include "flow/packed.h"

namespace dpdk::flow {

// Headers to put before a packet. As a NIC does, it fills in their lengths and IPv4 checksum, and
// gives a UDP source port or NVGRE flow id that is zero the packet's encapsulation hash.
class Encap {
 public:
  explicit Encap(std::vector<uint8_t> header);
  // From vxlan_encap's items, with the usual values for fields that are zero.
  static Encap vxlan(const std::vector<PackedItem>& items);

  // Returns false when the mbuf has no room. `startsAtIp` is for a packet without its Ethernet
  // header.
  bool apply(rte_mbuf* packet, bool startsAtIp) const;
  bool isTunnel() const { return network_ > 0; }

 private:
  std::vector<uint8_t> header_;
  // Offsets, or 0.
  unsigned network_ = 0, udp_ = 0, gtp_ = 0, flowId_ = 0;
};

// The hash of the packet that a pattern's specs describe.
uint32_t encapHash(const std::vector<PackedItem>& pattern);
// In the range that RFC 7348 recommends.
inline uint16_t encapPort(uint32_t hash) { return 0xc000 | (hash & 0x3fff); }
inline uint8_t encapFlowId(uint32_t hash) { return hash; }

}  // namespace dpdk::flow
