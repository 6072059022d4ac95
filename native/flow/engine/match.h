// A pattern as the engine looks for it: which bits of a packet make a key, and what that key is.
#pragma once

#include <string>
#include <vector>

#include "flow/engine/headers.h"
#include "flow/packed.h"

namespace dpdk::flow {

constexpr unsigned kMaxKeyWords = 64;

// Four bytes of a header.
struct Word {
  uint32_t mask;
  Slot slot;
  uint8_t offset;
  uint16_t unused = 0;  // so that a signature has no padding
};

// A raw item. Its bytes become part of the key, unless they are searched for.
struct RawStep {
  static constexpr int kFrame = -1, kPreviousRaw = -2;

  int32_t after;  // a Slot, or one of those two
  int32_t offset;
  uint32_t limit;
  std::string mask;
  std::string searched;  // empty unless it is a search
};

// What the rules of one subtable have in common.
struct Shape {
  uint64_t required = 0;
  std::vector<Word> words;
  std::vector<RawStep> raws;
  // At least what words and raws fill, in whole multiples of 16 bytes, which DPDK compares fastest.
  unsigned keyWords = 0;

  // Equal for equal shapes.
  void writeSignature(std::string& out) const;
  // Returns false when the packet lacks the bytes. The key is zero where it is not written.
  bool addRawBytes(const rte_mbuf* packet, const Headers& headers, uint32_t* key) const;
};

// A field that must lie between two values. The key has only its high bits.
struct Range {
  using Number = unsigned __int128;

  Number mask, low, high;
  Slot slot;
  uint8_t offset, size;

  static Number read(const uint8_t* bytes, unsigned size, bool bigEndian);
  bool holds(const Headers& headers) const {
    Number value = read(headers.at[slot] + offset, size, slot != kExtras) & mask;
    return value >= low && value <= high;
  }
};

struct Match {
  // Throws a FlowFailure for what the engine cannot match.
  void compile(const std::vector<PackedItem>& items);

  Shape shape;
  std::vector<Range> ranges;
  // One, or with ranges up to 16, side by side.
  std::vector<uint32_t> keys;
  unsigned keyCount() const { return keys.size() / shape.keyWords; }
};

}  // namespace dpdk::flow
