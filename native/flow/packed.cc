#include "flow/packed.h"

#include <cerrno>

#include "support/failure.h"

namespace dpdk {
namespace {

Image take(Image& from, size_t size) {
  Image front = from.part(0, size);
  from = {from.data + size, from.size - size};
  return front;
}

template <class T>
T take(Image& from) {
  T value;
  std::memcpy(&value, take(from, sizeof value).data, sizeof value);
  return value;
}

template <class Bit>
bool has(uint8_t bits, Bit bit) {
  return bits >> static_cast<unsigned>(bit) & 1;
}

PackedItem takeItem(Image& from) {
  const auto header = take<EntryHeader>(from);
  auto part = [&](ItemPart which) {
    return has(header.parts, which) ? take(from, header.size) : Image{};
  };
  return {static_cast<rte_flow_item_type>(header.type), part(ItemPart::kSpec),
          part(ItemPart::kMask), part(ItemPart::kLast)};
}

const char* name(rte_flow_conv_op operation, uintptr_t type) {
  const char* found = nullptr;
  rte_flow_conv(operation, &found, sizeof found, reinterpret_cast<void*>(type), nullptr);
  return found ? found : "UNKNOWN";
}

}  // namespace

Image Image::part(size_t offset, size_t length) const {
  if (offset > size || length > size - offset)
    throw Failure(EINVAL, "addon", "a packed rule is cut");
  return {data + offset, length};
}

Image rawPattern(const Image& part, size_t length) { return part.part(kRawItemSize, length); }

Image rssQueues(const Image& conf) {
  return conf.part(kRssSize, size_t{conf.as<rte_flow_action_rss>().queue_num} * 2);
}

Image rssKey(const Image& conf) {
  return conf.part(kRssSize + rssQueues(conf).size, conf.as<rte_flow_action_rss>().key_len);
}

Image encapData(const Image& conf) {
  return conf.part(kRawEncapSize, conf.as<rte_flow_action_raw_encap>().size);
}

Image decapData(const Image& conf) {
  return conf.size > kRawDecapSize
             ? conf.part(kRawDecapSize, conf.as<rte_flow_action_raw_decap>().size)
             : Image{};
}

std::vector<PackedItem> encapItems(const Image& conf) {
  Image rest = conf;
  take(rest, kVxlanEncapSize);
  std::vector<PackedItem> items;
  while (rest) items.push_back(takeItem(rest));
  return items;
}

bool PackedRule::next(Image& batch) {
  if (!batch) return false;
  Image rest = whole = take(batch, batch.as<uint32_t>());
  const auto header = take<RuleHeader>(rest);
  attr = {};
  attr.group = header.group;
  attr.priority = header.priority;
  attr.ingress = has(header.directions, RuleDirection::kIngress);
  attr.egress = has(header.directions, RuleDirection::kEgress);
  attr.transfer = has(header.directions, RuleDirection::kTransfer);
  items.resize(header.items);
  actions.resize(header.actions);
  for (PackedItem& item : items) item = takeItem(rest);
  for (PackedAction& action : actions) {
    const auto entry = take<EntryHeader>(rest);
    action = {static_cast<rte_flow_action_type>(entry.type), take(rest, entry.size)};
  }
  return true;
}

// A byte below 0x80 counts literal bytes that follow. The others count zeros, or from 0xc0 ones.
void compress(const Image& bytes, std::string& out) {
  out.clear();
  size_t literal = SIZE_MAX;
  for (size_t at = 0; at < bytes.size;) {
    const uint8_t byte = bytes.data[at];
    size_t run = 1;
    while ((byte == 0 || byte == 0xff) && run < 63 && at + run < bytes.size &&
           bytes.data[at + run] == byte)
      run++;
    at += run;
    if (run > 1) {
      out += char((byte ? 0xc0 : 0x80) | run);
      literal = SIZE_MAX;
      continue;
    }
    if (literal == SIZE_MAX || out[literal] == 0x7f) {
      literal = out.size();
      out += '\0';
    }
    out[literal]++;
    out += char(byte);
  }
}

std::vector<uint8_t> expand(std::string_view compressed) {
  std::vector<uint8_t> bytes;
  for (size_t at = 0; at < compressed.size();) {
    const uint8_t code = compressed[at++];
    if (code & 0x80) {
      bytes.insert(bytes.end(), code & 0x3f, code & 0x40 ? 0xff : 0);
    } else {
      bytes.insert(bytes.end(), &compressed[at], &compressed[at] + code);
      at += code;
    }
  }
  return bytes;
}

const char* nameOf(rte_flow_item_type type) { return name(RTE_FLOW_CONV_OP_ITEM_NAME_PTR, type); }
const char* nameOf(rte_flow_action_type type) {
  return name(RTE_FLOW_CONV_OP_ACTION_NAME_PTR, type);
}

}  // namespace dpdk
