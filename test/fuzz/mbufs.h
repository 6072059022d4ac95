// Packets in real mbufs that AddressSanitizer can see into. A free mbuf is poisoned whole, and so
// is the room around the data of each segment that is made here.
#pragma once

#include <rte_mbuf.h>

#include "harness.h"

namespace fuzz {

// A part of an input: four bytes that say how to make the packet, and then its frame.
struct Frame {
  explicit Frame(const Bytes& part);

  // With `mayGrow` its headroom can be written.
  rte_mbuf* toMbuf(bool mayGrow = false) const;

  Bytes bytes;
  unsigned choice;  // 0 to 15, for the target to use

 private:
  bool smallMbufs_;
  unsigned firstSize_, laterSize_;  // of its segments, or 0 for as much as fits
};

// Also checks that the lengths in the chain add up.
Bytes bytesOf(const rte_mbuf* packet);

void allowTailroom(rte_mbuf* packet);

bool allMbufsAreFree();

}  // namespace fuzz
