#pragma once

#include "flow/engine/headers.h"
#include "flow/packed.h"

namespace dpdk::flow {

// What the engine knows of an item that stands for a header.
struct HeaderKind {
  enum Layer { kLink, kTag, kShim, kNetwork, kTransport, kTunnel };

  rte_flow_item_type type;
  Layer layer;
  uint64_t bit;
  // The size of each field, as a range is taken field by field. A 'g' is 16.
  const char* fields;
  uint16_t udpPort = 0;

  static const HeaderKind* of(rte_flow_item_type type);
  // Whether this header can come next after an untagged EtherType, or an IP protocol. IP or UDP may
  // lie between.
  bool followsEtherType(uint16_t etherType) const;
  bool followsProtocol(uint8_t protocol) const;
};

// Follows a pattern up the layers of a packet, to find which header each item means.
class Stack {
 public:
  // These throw the reason, as text, when the item cannot come here.
  Slot place(const HeaderKind& kind);
  void cover(uint32_t layers);

  uint64_t required = 0;
  int last = -1;  // the Slot of the latest header

 private:
  // The layers that `any` counts.
  enum Level { kL2, kL3Level, kL4Level, kTunnelLevel, kInnerL2, kInnerL3, kInnerL4, kPastAll };

  Slot layer(Level outer, Slot slot, uint64_t bit);
  void requirePlainIp(bool inner);
  Slot label();
  Slot tunnel(const HeaderKind& kind);

  int next_ = kL2;  // the lowest level that is still free
  unsigned tags_ = 0, labels_ = 0;
  bool loose_ = false;  // after `any`
};

}  // namespace dpdk::flow
