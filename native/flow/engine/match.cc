#include "flow/engine/match.h"

#include <rte_ether.h>

#include <optional>

#include "flow/engine/default_masks.h"
#include "flow/engine/stack.h"
#include "flow/flow_failure.h"

namespace dpdk::flow {
namespace {

constexpr unsigned kMaxRanges = 4;
constexpr uint32_t kL2CrcOk = 0x10, kKnownChecks = 0xff;

// An item's three structs, with DPDK's default for a missing mask.
struct Values {
  static constexpr size_t kSize = 48;

  Values(const PackedItem& item, size_t used) {
    auto copy = [](uint8_t* to, const Image& from) {
      if (from) std::memcpy(to, from.data, std::min(from.size, kSize));
    };
    copy(spec, item.spec);
    copy(last, item.last);
    copy(mask, item.mask
                   ? item.mask
                   : Image{static_cast<const uint8_t*>(node_dpdk_default_mask(item.type)), used});
  }

  uint8_t spec[kSize] = {}, mask[kSize] = {}, last[kSize] = {};
};

void write(uint8_t* bytes, unsigned size, bool bigEndian, Range::Number value) {
  for (unsigned i = 0; i < size; i++, value >>= 8) bytes[bigEndian ? size - 1 - i : i] = value;
}

unsigned sizeOf(char field) { return field == 'g' ? 16 : field - '0'; }

// What an item asks of the field that names the next header.
struct Selector {
  static std::optional<Selector> of(rte_flow_item_type type, Slot slot, const Values& values) {
    auto at = [&](unsigned offset, unsigned size) -> std::optional<Selector> {
      auto read = [&](const uint8_t* bytes) {
        return uint16_t(Range::read(bytes + offset, size, true));
      };
      const uint16_t mask = read(values.mask), last = read(values.last), spec = read(values.spec);
      if (mask == 0) return {};
      return Selector{type, slot, mask, uint16_t(spec & mask),
                      uint16_t((last ? last : spec) & mask)};
    };
    switch (type) {
      case RTE_FLOW_ITEM_TYPE_ETH:
        return at(eth::kType, 2);
      case RTE_FLOW_ITEM_TYPE_VLAN:
        return at(2, 2);
      case RTE_FLOW_ITEM_TYPE_IPV4:
        return at(ipv4::kProtocol, 1);
      case RTE_FLOW_ITEM_TYPE_IPV6:
        return at(ipv6::kNextHeader, 1);
      default:
        return {};
    }
  }

  bool isIp() const { return slot % kInner == kL3; }
  bool allows(uint16_t value) const { return (value & mask) >= low && (value & mask) <= high; }

  bool admits(const HeaderKind& next) const {
    if (isIp()) {
      for (unsigned protocol = 0; protocol <= UINT8_MAX; protocol++) {
        if (!allows(protocol)) continue;
        if (next.followsProtocol(protocol)) return true;
        if (type == RTE_FLOW_ITEM_TYPE_IPV6 &&
            (extension::kBits[protocol] & kFlowDialect.skippedExtensions))
          return true;
      }
      return false;
    }
    // Tags may be skipped, but nothing is seen behind a third.
    if (slot % kInner != kSecondVlan &&
        (allows(RTE_ETHER_TYPE_VLAN) || allows(RTE_ETHER_TYPE_QINQ)))
      return true;
    for (uint16_t etherType :
         {RTE_ETHER_TYPE_IPV4, RTE_ETHER_TYPE_IPV6, RTE_ETHER_TYPE_MPLS, RTE_ETHER_TYPE_MPLSM,
          RTE_ETHER_TYPE_PPPOE_SESSION, RTE_ETHER_TYPE_PPPOE_DISCOVERY}) {
      if (allows(etherType) && next.followsEtherType(etherType)) return true;
    }
    return false;
  }

  rte_flow_item_type type;
  Slot slot;
  uint16_t mask, low, high;
};

class Compiler {
 public:
  explicit Compiler(Match& match) : match_(match), shape_(match.shape) {}

  void add(const PackedItem& item, int index) {
    index_ = index;
    if (!item.spec && (item.mask || item.last)) {
      refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ITEM_SPEC, "it has a mask or last, and no spec",
             "give it a spec");
    }
    try {
      addByType(item);
    } catch (const std::invalid_argument& reason) {
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM, reason.what(),
             "list the headers as they come in a packet");
    }
    if (shape_.words.size() * 4 + rawBytes_.size() > 4 * kMaxKeyWords) {
      refuse(E2BIG, RTE_FLOW_ERROR_TYPE_ITEM,
             text("a pattern matches at most ", 4 * kMaxKeyWords, " bytes"), "match less");
    }
  }

  void finish() {
    shape_.required |= stack_.required;
    const size_t words = shape_.words.size();
    const size_t size = shape_.keyWords =
        std::max<size_t>(4, RTE_ALIGN_CEIL(words + (rawBytes_.size() + 3) / 4, 4));
    std::vector<uint32_t>& keys = match_.keys;
    keys.resize(size);
    std::copy(rawBytes_.begin(), rawBytes_.end(), reinterpret_cast<char*>(keys.data() + words));
    for (const auto& difference : alternatives_) {
      const size_t before = keys.size();
      keys.resize(2 * before);
      for (size_t i = 0; i < before; i++) {
        keys[before + i] = keys[i] ^ (i % size < difference.size() ? difference[i % size] : 0);
      }
    }
  }

 private:
  [[noreturn]] void refuse(int code, rte_flow_error_type type, const std::string& cause,
                           const std::string& remedy) const {
    throw FlowFailure(code, type, index_, cause, remedy);
  }

  void addByType(const PackedItem& item) {
    if (const HeaderKind* kind = HeaderKind::of(item.type)) return addHeader(*kind, item);
    switch (item.type) {
      case RTE_FLOW_ITEM_TYPE_VOID:
        return;
      case RTE_FLOW_ITEM_TYPE_ANY:
        requireNoRaw();
        selector_.reset();
        return stack_.cover(item.spec.as<rte_flow_item_any>().num);
      case RTE_FLOW_ITEM_TYPE_RAW:
        return addRaw(item);
      case RTE_FLOW_ITEM_TYPE_MARK:
        shape_.required |= has::kMark;
        return addRegister(item, offsetof(Extras, mark));
      case RTE_FLOW_ITEM_TYPE_META:
        return addRegister(item, offsetof(Extras, meta));
      case RTE_FLOW_ITEM_TYPE_TAG: {
        const unsigned tag = item.spec.as<rte_flow_item_tag>().index;
        if (tag >= kTagCount)
          refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ITEM_SPEC, text("there is no tag ", tag),
                 "use 0 to 7");
        return addRegister(item, offsetof(Extras, tags) + 4 * tag);
      }
      case RTE_FLOW_ITEM_TYPE_INTEGRITY:
        return addIntegrity(item);
      default:
        refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM, "the software engine does not match it",
               "use a port whose driver does");
    }
  }

  void requireNoRaw() const {
    if (!shape_.raws.empty()) throw std::invalid_argument("no header is matched after a raw item");
  }

  void addHeader(const HeaderKind& kind, const PackedItem& item) {
    requireNoRaw();
    const Slot slot = stack_.place(kind);
    if (kind.udpPort && slot >= kMpls) requireUsualPort(kind);
    if (selector_ && !selector_->admits(kind)) {
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM,
             text("the ", selector_->isIp() ? "protocol" : "EtherType",
                  " of the header before rules it out, so no packet would match"),
             "correct that field, or leave it out");
    }
    selector_.reset();
    if (!item.spec) return;
    unsigned size = 0;
    for (const char* field = kind.fields; *field; field++) size += sizeOf(*field);

    // These three have flags right after the header.
    const unsigned level = slot >= kInner;
    const size_t flags =
        item.type == RTE_FLOW_ITEM_TYPE_ETH    ? offsetof(Extras, hasVlan) + 4 * level
        : item.type == RTE_FLOW_ITEM_TYPE_IPV6 ? offsetof(Extras, ipv6Extensions) + 4 * level
        : item.type == RTE_FLOW_ITEM_TYPE_VLAN
            ? offsetof(Extras, hasMoreVlan) + 8 * level + 4 * (slot % kInner - kVlan)
            : SIZE_MAX;
    Values values(item, flags == SIZE_MAX ? size : size + 4);
    if (slot == kL4 && item.type == RTE_FLOW_ITEM_TYPE_UDP &&
        load<uint16_t>(values.last + 2) == 0) {
      udpPort_ = loadBe16(values.spec + 2);
      udpMask_ = loadBe16(values.mask + 2);
    }
    selector_ = Selector::of(item.type, slot, values);
    addFields(values, slot, 0, kind.fields, size, bool(item.last));
    if (flags != SIZE_MAX)
      addExtra(flags, load<uint32_t>(values.spec + size), load<uint32_t>(values.mask + size));
  }

  void requireUsualPort(const HeaderKind& kind) const {
    auto allows = [this](uint16_t port) { return ((port ^ udpPort_) & udpMask_) == 0; };
    if (allows(kind.udpPort) || (kind.type == RTE_FLOW_ITEM_TYPE_GTP && allows(port::kGtpControl)))
      return;
    refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM,
           text("it is recognised only on UDP port ", kind.udpPort),
           "match it on another port with a raw item");
  }

  void addRegister(const PackedItem& item, size_t offset) {
    shape_.required |= has::kExtras;
    if (!item.spec) return;
    Values values(item, 4);
    addFields(values, kExtras, offset, "4", 4, bool(item.last));
  }

  void addIntegrity(const PackedItem& item) {
    const auto spec = item.spec.as<rte_flow_item_integrity>();
    const uint64_t mask = item.mask.as<rte_flow_item_integrity>().value;
    if (spec.level > 2)
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM_SPEC,
             "only the outer and first inner level are checked", "use level 0, 1 or 2");
    if (item.last)
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM_LAST, "it takes no range", "leave out last");
    if ((mask & kKnownChecks) == kKnownChecks) {
      refuse(
          ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM_MASK,
          "its mask has every bit set, as after `value is`, and software cannot make every check",
          "write `value spec N value mask N`, with only the wanted checks in N");
    }
    if (mask & ~uint64_t{kKnownChecks & ~kL2CrcOk}) {
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM_MASK,
             "software sees no Ethernet CRC, and knows no further check", "leave that check out");
    }
    if (mask != 0) shape_.required |= has::kIntegrity;
    addExtra(offsetof(Extras, integrity) + (spec.level == 2 ? 4 : 0), spec.value, mask);
  }

  void addRaw(const PackedItem& item) {
    if (item.last)
      refuse(ENOTSUP, RTE_FLOW_ERROR_TYPE_ITEM_LAST, "it takes no range", "leave out last");
    const auto raw = item.spec.as<rte_flow_item_raw>();
    if (raw.length > 4 * kMaxKeyWords)
      refuse(E2BIG, RTE_FLOW_ERROR_TYPE_ITEM_SPEC, "its pattern is longer than 256 bytes",
             "match less");
    if (!raw.relative && raw.offset < 0)
      refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ITEM_SPEC, "its offset lies before the packet",
             "make it relative");
    auto bytesOf = [&](const Image& part) {
      return raw.length
                 ? std::string(reinterpret_cast<const char*>(rawPattern(part, raw.length).data),
                               raw.length)
                 : "";
    };
    RawStep step{!raw.relative         ? RawStep::kFrame
                 : shape_.raws.empty() ? stack_.last
                                       : RawStep::kPreviousRaw,
                 raw.offset, raw.search ? raw.limit : 0u,
                 item.mask ? bytesOf(item.mask) : std::string(raw.length, '\xff'), ""};
    std::string pattern = bytesOf(item.spec);
    for (size_t i = 0; i < pattern.size(); i++) pattern[i] &= step.mask[i];
    (raw.search ? step.searched : rawBytes_) += pattern;
    shape_.raws.push_back(std::move(step));
  }

  void addExtra(size_t offset, uint32_t spec, uint32_t mask) {
    if (mask == 0) return;
    shape_.required |= has::kExtras;
    shape_.words.push_back({mask, kExtras, uint8_t(offset)});
    match_.keys.push_back(spec & mask);
  }

  // A range covers at most two aligned blocks of its own order of size, so the key takes the bits
  // above that, and the rule is entered once for each block. Rounding to four bits keeps masks few.
  bool addRange(Values& values, Slot slot, unsigned base, unsigned at, unsigned size,
                uint8_t* difference) {
    const bool bigEndian = slot != kExtras;
    auto read = [&](const uint8_t* bytes) { return Range::read(bytes + at, size, bigEndian); };
    const Range::Number mask = read(values.mask), low = read(values.spec) & mask,
                        high = read(values.last) & mask;
    if (read(values.last) == 0 || low == high) return false;
    if (low > high)
      refuse(EINVAL, RTE_FLOW_ERROR_TYPE_ITEM_LAST, "a field's last is below its spec",
             "swap the two");
    if (match_.ranges.size() == kMaxRanges)
      refuse(E2BIG, RTE_FLOW_ERROR_TYPE_ITEM_LAST, "a rule has at most four ranges", "use masks");
    match_.ranges.push_back({mask, low, high, slot, uint8_t(base + at), uint8_t(size)});
    Range::Number kept = ~Range::Number{0};
    for (unsigned shift = 0; kept != 0 && (high >> shift) - (low >> shift) > 1; shift += 4)
      kept <<= 4;
    write(values.mask + at, size, bigEndian, mask & kept);
    write(difference + at, size, bigEndian, (low ^ high) & kept);
    return ((low ^ high) & kept) != 0;
  }

  void addFields(Values& values, Slot slot, unsigned base, const char* fields, unsigned size,
                 bool ranged) {
    uint8_t differences[kMaxRanges + 1][Values::kSize];
    unsigned count = 0;
    for (unsigned at = 0; ranged && *fields; at += sizeOf(*fields++)) {
      std::memset(differences[count], 0, Values::kSize);
      count += addRange(values, slot, base, at, sizeOf(*fields), differences[count]);
    }
    alternatives_.resize(alternatives_.size() + count,
                         std::vector<uint32_t>(count ? shape_.words.size() : 0));
    for (unsigned start = 0; start < size; start += 4) {
      // The last word may overlap the one before, so as not to pass the header's end.
      const unsigned at = std::min(start, size - 4);
      const uint32_t mask = load<uint32_t>(values.mask + at) & UINT32_MAX << 8 * (start - at);
      if (mask == 0) continue;
      shape_.words.push_back({mask, slot, uint8_t(base + at)});
      match_.keys.push_back(load<uint32_t>(values.spec + at) & mask);
      for (unsigned i = 0; i < count; i++) {
        alternatives_[alternatives_.size() - count + i].push_back(
            load<uint32_t>(differences[i] + at) & mask);
      }
    }
  }

  Match& match_;
  Shape& shape_;
  Stack stack_;
  int index_ = 0;
  uint16_t udpPort_ = 0, udpMask_ = 0;
  std::optional<Selector> selector_;  // of the latest header
  std::string rawBytes_;
  // For each range over two blocks, what to XOR into the key to get that of the second.
  std::vector<std::vector<uint32_t>> alternatives_;
};

}  // namespace

void Match::compile(const std::vector<PackedItem>& items) {
  shape.required = 0;
  shape.words.clear();
  shape.raws.clear();
  ranges.clear();
  keys.clear();
  Compiler compiler(*this);
  for (size_t i = 0; i < items.size(); i++) compiler.add(items[i], i);
  compiler.finish();
}

}  // namespace dpdk::flow
