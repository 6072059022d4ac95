#include "routing_checks.h"

#include <algorithm>

namespace fuzz {
namespace {

// The IP packet in a frame, which must be sound.
struct Packet {
  explicit Packet(const Bytes& frame) {
    REQUIRE(frame.size() >= 14 + 20);
    bytes.assign(frame.begin() + 14, frame.end());
    six = bytes[0] >> 4 == 6;
    REQUIRE(six || bytes[0] >> 4 == 4);
    REQUIRE((frame[12] << 8 | frame[13]) == (six ? 0x86dd : 0x0800));
    header = six ? 40 : (bytes[0] & 15) * 4;
    const size_t length = six ? 40 + word(4) : word(2);
    REQUIRE(header >= 20 && header <= length && length <= bytes.size());
    REQUIRE(six || checksum(bytes.data(), header) == 0);
    bytes.resize(length);
  }

  unsigned word(size_t at) const { return bytes.at(at) << 8 | bytes.at(at + 1); }
  Bytes slice(size_t from, size_t to) const { return {bytes.begin() + from, bytes.begin() + to}; }
  Bytes payload() const { return slice(header, bytes.size()); }
  Bytes source() const { return six ? slice(8, 24) : slice(12, 16); }
  Bytes destination() const { return six ? slice(24, 40) : slice(16, 20); }
  uint8_t protocol() const { return bytes[six ? 6 : 9]; }
  uint8_t& ttl() { return bytes[six ? 7 : 8]; }
  // Of IPv4.
  unsigned offset() const { return (word(6) & 0x1fff) * 8; }
  bool hasMore() const { return word(6) & 0x2000; }

  bool isIcmpError() const {
    if (protocol() != (six ? 58 : 1) || bytes.size() == header) return false;
    const uint8_t type = bytes[header];
    return six ? type < 128 : type == 3 || type == 4 || type == 5 || type == 11 || type == 12;
  }

  Bytes bytes;
  bool six;
  size_t header;
};

}  // namespace

void checkForwarded(const Bytes& given, const Bytes& frame) {
  Packet before(given), after(frame);
  REQUIRE(after.ttl() > 0 && ++after.ttl() == before.ttl());
  if (!after.six) std::copy_n(&before.bytes[10], 2, &after.bytes[10]);
  REQUIRE(after.bytes == before.bytes);
}

void checkFragments(const Bytes& given, const std::vector<Bytes>& frames) {
  Packet whole(given);
  REQUIRE(!whole.six && !(whole.word(6) & 0x4000));
  Bytes joined;
  for (const Bytes& frame : frames) {
    Packet part(frame);
    REQUIRE(part.offset() == whole.offset() + joined.size());
    REQUIRE(part.hasMore() == (&frame != &frames.back() || whole.hasMore()));
    REQUIRE(part.word(4) == whole.word(4) && part.protocol() == whole.protocol());
    REQUIRE(part.source() == whole.source() && part.destination() == whole.destination());
    REQUIRE(part.ttl() > 0 && part.ttl() + 1 == whole.ttl());
    if (joined.empty()) REQUIRE(part.slice(20, part.header) == whole.slice(20, whole.header));
    const Bytes payload = part.payload();
    REQUIRE(!payload.empty());
    joined.insert(joined.end(), payload.begin(), payload.end());
  }
  REQUIRE(joined == whole.payload());
}

void checkError(const Bytes& given, const Bytes& frame) {
  const Packet culprit(given), error(frame);
  REQUIRE(error.six == culprit.six && error.isIcmpError() && !culprit.isIcmpError());
  REQUIRE(culprit.six || culprit.offset() == 0);
  REQUIRE(error.destination() == culprit.source());
  REQUIRE(error.bytes.size() <= (error.six ? 1280 : 576));

  const Bytes message = error.payload();
  const size_t quoted = message.size() - 8;
  REQUIRE(quoted >= 20 && quoted <= culprit.bytes.size());
  REQUIRE(std::equal(message.begin() + 8, message.end(), culprit.bytes.begin()));
  const uint32_t pseudoHeader =
      error.six ? uint16_t(~checksum(&error.bytes[8], 32)) + message.size() + 58 : 0;
  REQUIRE(checksum(message.data(), message.size(), pseudoHeader) == 0);
}

}  // namespace fuzz
