#include "flow/packed.h"

#include <cerrno>

#include "support/failure.h"

namespace dpdk {
namespace {

// The sizes of the structs in DPDK 22.11.
constexpr size_t kRaw = 24, kRss = 40, kRawEncap = 24, kRawDecap = 16, kVxlanEncap = 8;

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

PackedItem takeItem(Image& from) {
  auto type = static_cast<rte_flow_item_type>(take<uint8_t>(from));
  auto parts = take<uint8_t>(from);
  auto size = take<uint16_t>(from);
  auto part = [&](int bit) { return parts & bit ? take(from, size) : Image{}; };
  return {type, part(1), part(2), part(4)};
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

Image rawPattern(const Image& part, size_t length) { return part.part(kRaw, length); }

Image rssQueues(const Image& conf) {
  return conf.part(kRss, size_t{conf.as<rte_flow_action_rss>().queue_num} * 2);
}

Image rssKey(const Image& conf) {
  return conf.part(kRss + rssQueues(conf).size, conf.as<rte_flow_action_rss>().key_len);
}

Image encapData(const Image& conf) {
  return conf.part(kRawEncap, conf.as<rte_flow_action_raw_encap>().size);
}

Image decapData(const Image& conf) {
  return conf.size > kRawDecap ? conf.part(kRawDecap, conf.as<rte_flow_action_raw_decap>().size)
                               : Image{};
}

std::vector<PackedItem> encapItems(const Image& conf) {
  Image rest = conf;
  take(rest, kVxlanEncap);
  std::vector<PackedItem> items;
  while (rest) items.push_back(takeItem(rest));
  return items;
}

bool PackedRule::next(Image& batch) {
  if (!batch) return false;
  Image rest = whole = take(batch, batch.as<uint32_t>());
  take<uint32_t>(rest);
  attr = {};
  attr.group = take<uint32_t>(rest);
  attr.priority = take<uint32_t>(rest);
  auto flags = take<uint8_t>(rest);
  attr.ingress = flags & 1;
  attr.egress = flags >> 1 & 1;
  attr.transfer = flags >> 2 & 1;
  items.resize(take<uint8_t>(rest));
  actions.resize(take<uint8_t>(rest));
  for (PackedItem& item : items) item = takeItem(rest);
  for (PackedAction& action : actions) {
    action.type = static_cast<rte_flow_action_type>(take<uint16_t>(rest));
    action.conf = take(rest, take<uint16_t>(rest));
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
