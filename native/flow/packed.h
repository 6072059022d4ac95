// Rules as JavaScript packs them. All is little-endian and unaligned. A rule is a RuleHeader, its
// items and its actions. Each of those is an EntryHeader and then its parts: the images of DPDK's
// structs with null pointers, each followed by what they point to.
#pragma once

#include <rte_flow.h>

#include <algorithm>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

namespace dpdk {

enum class RuleDirection : uint8_t { kIngress, kEgress, kTransfer };
enum class ItemPart : uint8_t { kSpec, kMask, kLast };

struct __attribute__((packed)) RuleHeader {
  uint32_t size, group, priority;
  uint8_t directions;  // a bit for each RuleDirection
  uint8_t items, actions;
};

struct EntryHeader {
  uint8_t type;
  uint8_t parts;  // a bit for each ItemPart that follows; zero for an action, which has its conf
  uint16_t size;  // of each part
};

// The sizes in DPDK 22.11 of the structs that have pointers.
constexpr size_t kRawItemSize = 24, kRssSize = 40, kRawEncapSize = 24, kRawDecapSize = 16,
                 kVxlanEncapSize = 8;

// A spec, mask, last or conf. Empty when the pointer would be null.
struct Image {
  const uint8_t* data = nullptr;
  size_t size = 0;

  explicit operator bool() const { return size > 0; }
  // Later DPDK releases have longer structs, whose new members are then zero.
  template <class T>
  T as() const {
    T value{};
    if (size > 0) std::memcpy(static_cast<void*>(&value), data, std::min(size, sizeof value));
    return value;
  }
  // Throws unless the bytes are there.
  Image part(size_t offset, size_t length) const;
};

struct PackedItem {
  rte_flow_item_type type;
  Image spec, mask, last;
};

struct PackedAction {
  rte_flow_action_type type;
  Image conf;
};

// These read what follows a struct.
Image rawPattern(const Image& part, size_t length);
Image rssQueues(const Image& conf);
Image rssKey(const Image& conf);
Image encapData(const Image& conf);
Image decapData(const Image& conf);
std::vector<PackedItem> encapItems(const Image& conf);

// One rule. It points into the batch, and can be reused to spare allocations.
struct PackedRule {
  // Reads the first rule of `batch` and removes it from there. Returns false at the end.
  bool next(Image& batch);

  Image whole;
  rte_flow_attr attr;
  std::vector<PackedItem> items;
  std::vector<PackedAction> actions;
};

// Run-length coding, under which a rule takes half the room: it is mostly zeros and masks.
void compress(const Image& bytes, std::string& out);
std::vector<uint8_t> expand(std::string_view compressed);

const char* nameOf(rte_flow_item_type type);
const char* nameOf(rte_flow_action_type type);

}  // namespace dpdk
