#include "flow/engine/match.h"

namespace dpdk::flow {
namespace {

template <class T>
void append(std::string& out, const T* values, size_t count) {
  out.append(reinterpret_cast<const char*>(values), count * sizeof(T));
}

// Null when the packet is too short.
const uint8_t* bytesAt(const rte_mbuf* packet, int64_t offset, size_t size, uint8_t* spare) {
  if (offset < 0 || offset + size > packet->pkt_len) return nullptr;
  return static_cast<const uint8_t*>(rte_pktmbuf_read(packet, offset, size, spare));
}

bool equalUnder(const uint8_t* bytes, const RawStep& step) {
  for (size_t i = 0; i < step.mask.size(); i++) {
    if ((char(bytes[i]) ^ step.searched[i]) & step.mask[i]) return false;
  }
  return true;
}

}  // namespace

Range::Number Range::read(const uint8_t* bytes, unsigned size, bool bigEndian) {
  Number value = 0;
  for (unsigned i = 0; i < size; i++) value = value << 8 | bytes[bigEndian ? i : size - 1 - i];
  return value;
}

void Shape::writeSignature(std::string& out) const {
  out.clear();
  const uint64_t header[] = {required, words.size()};
  append(out, header, 2);
  append(out, words.data(), words.size());
  for (const RawStep& step : raws) {
    const int64_t numbers[] = {step.after, step.offset, step.limit, int64_t(step.mask.size()),
                               step.searched.empty()};
    append(out, numbers, 5);
    out.append(step.mask).append(step.searched);
  }
}

bool Shape::addRawBytes(const rte_mbuf* packet, const Headers& headers, uint32_t* key) const {
  auto* out = reinterpret_cast<uint8_t*>(key + words.size());
  uint8_t spare[4 * kMaxKeyWords];
  int64_t at = 0;
  for (const RawStep& step : raws) {
    if (step.after == RawStep::kFrame) at = 0;
    if (step.after >= 0) {
      const uint8_t* end = headers.end(Slot(step.after));
      if (!end) return false;
      at = end - rte_pktmbuf_mtod(packet, const uint8_t*);
    }
    at += step.offset;
    const size_t size = step.mask.size();
    if (size == 0) {
      if (at < 0 || at > packet->pkt_len) return false;
      continue;
    }
    const uint8_t* bytes = bytesAt(packet, at, size, spare);
    if (!step.searched.empty()) {
      for (uint32_t tried = 1; bytes && !equalUnder(bytes, step); tried++) {
        bytes = tried == step.limit ? nullptr : bytesAt(packet, ++at, size, spare);
      }
    }
    if (!bytes) return false;
    for (size_t i = 0; step.searched.empty() && i < size; i++) *out++ = bytes[i] & step.mask[i];
    at += size;
  }
  return true;
}

}  // namespace dpdk::flow
