// Rules as lib/flow/rule/pack.ts writes them: images of DPDK's structs, each followed by what its
// pointers lead to.
#pragma once

#include <rte_flow.h>

#include <algorithm>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

namespace dpdk {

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
