#include "flow/engine/subtable.h"

#include <rte_errno.h>

#include <array>
#include <utility>

#include "eal/grace.h"
#include "support/failure.h"

namespace dpdk::flow {
namespace {

constexpr size_t kLeastCapacity = 64;
constexpr unsigned kFilterBitsPerKey = 16;

// Keys often differ in a few bits, which a CRC alone leaves related. The tag in the high half must
// not be zero; see Hash::tagged.
__rte_always_inline uint32_t finish(uint32_t crc) { return crc * 0x9e3779b1u | 0x10000; }
__rte_always_inline uint32_t filterBit(uint32_t hash, uint32_t mask) {
  return (hash >> 17 | hash << 15) & mask;
}

size_t bytesFor(size_t slots, unsigned keyBytes) {
  return (slots + 1) * (keyBytes + 16) + rte_align64pow2(slots + 1) * 12;
}

Rule* firstInChain(const Link* link, const Headers& headers, uint64_t floor, uint64_t ceiling) {
  for (; link && link->rule->order < ceiling; link = link->next.load(std::memory_order_acquire)) {
    Rule* rule = link->rule;
    auto holds = [&](const Range& range) { return range.holds(headers); };
    if (rule->order < floor) continue;
    if (!rule->extras ||
        std::all_of(rule->extras->ranges.begin(), rule->extras->ranges.end(), holds))
      return rule;
  }
  return nullptr;
}

__rte_always_inline Rule* firstMatch(const Link* link, const Headers& headers, uint64_t floor,
                                     uint64_t ceiling) {
  Rule* rule = link->rule;
  if (likely(!rule->extras && rule->order >= floor)) return rule->order < ceiling ? rule : nullptr;
  return firstInChain(link, headers, floor, ceiling);
}

}  // namespace

Subtable::Index::Index(size_t slots, unsigned keyBytes)
    : capacity(slots),
      heap(bytesFor(slots, keyBytes), "a table of flow rules"),
      filterMask(rte_align64pow2(slots * kFilterBitsPerKey) - 1),
      filter((size_t{filterMask} + 1) / 64) {
  // DPDK computes offsets into the keys in 32 bits.
  if ((slots + 1) * (keyBytes + 16) > UINT32_MAX)
    throw Failure(ENOSPC, "rte_hash_create", "one mask has too many rules");
  std::string name = uniqueName();
  rte_hash_parameters parameters{};
  parameters.name = name.c_str();
  parameters.entries = slots;
  parameters.key_len = keyBytes;
  parameters.socket_id = heap.socket();
  parameters.extra_flag = RTE_HASH_EXTRA_FLAGS_RW_CONCURRENCY_LF;
  auto lock = heap.reserve(bytesFor(slots, keyBytes), "rte_hash_create");
  rte_errno = 0;
  table.reset(rte_hash_create(&parameters));
  if (!table) heap.refuse("rte_hash_create");
}

bool Subtable::Index::add(const uint32_t* key, uint32_t hash, Link* head) {
  const uint32_t bit = filterBit(hash, filterMask);
  std::atomic<uint64_t>& word = filter[bit / 64];
  word.store(word.load(std::memory_order_relaxed) | uint64_t{1} << bit % 64,
             std::memory_order_relaxed);
  if (rte_hash_add_key_with_hash_data(table.get(), key, hash, head) < 0) return false;
  used++;
  return true;
}

uint64_t Subtable::Index::find(Batch& batch, uint64_t wanted, const uint32_t* keys,
                               unsigned keyWords, const uint32_t* hashes) const {
  // DPDK's lock-free bulk lookup goes wrong with 64.
  constexpr unsigned kMost = 48;
  const void* pointers[kMost];
  uint32_t signatures[kMost];
  uint8_t asked[kMost];
  void* heads[kMost];
  unsigned count = 0;
  for (; wanted != 0 && count < kMost; wanted &= wanted - 1, count++) {
    const unsigned i = asked[count] = __builtin_ctzll(wanted);
    pointers[count] = keys + i * keyWords;
    signatures[count] = hashes[i];
  }
  uint64_t hits = 0;
  rte_hash_lookup_with_hash_bulk_data(table.get(), pointers, signatures, count, &hits, heads);
  if (batch.candidateCount + count > Batch::kMostCandidates) batch.resolve();
  unsigned next = batch.candidateCount;
  for (; hits != 0; hits &= hits - 1, next++) {
    const unsigned n = __builtin_ctzll(hits);
    // A rule may lie across two cache lines.
    rte_prefetch0(heads[n]);
    rte_prefetch0(static_cast<char*>(heads[n]) + sizeof(Rule) - 1);
    batch.candidates[next] = heads[n];
    batch.candidateOf[next] = asked[n];
  }
  batch.candidateCount = next;
  return wanted;
}

uint32_t Subtable::hashOf(const uint32_t* key) const {
  uint64_t crc = 0;
  const unsigned words = shape.raws.empty() ? shape.words.size() : shape.keyWords;
  for (unsigned i = 0; i < words; i += 2)
    crc = _mm_crc32_u64(crc, key[i] | uint64_t{key[i + 1]} << 32);
  return finish(crc);
}

// kWords is that of the shape's words when it has up to four and no raw item, and otherwise 0.
template <unsigned kWords>
void Subtable::lookUpWith(Batch& batch, const uint8_t* indexes, unsigned count) const {
  const Index* index = published_.load(std::memory_order_acquire);
  if (!index) return;
  const uint64_t required = shape.required, least = leastOrder();
  const std::atomic<uint64_t>* filter = index->filter.data();
  const unsigned mask = index->filterMask, size = kWords ? 4 : shape.keyWords;
  Word words[kWords ? kWords : 1];
  std::copy_n(shape.words.begin(), kWords, words);
  auto read = [](const Headers& headers, const Word& word) {
    return load<uint32_t>(headers.at[word.slot] + word.offset) & word.mask;
  };

  auto halvesOf = [&](const Headers& headers) {
    std::array<uint64_t, 2> halves{};
    for (unsigned w = 0; w < kWords; w++)
      halves[w / 2] |= uint64_t{read(headers, words[w])} << w % 2 * 32;
    return halves;
  };

  alignas(16) uint32_t keys[Batch::kSize * (kWords ? 4 : kMaxKeyWords)];
  uint32_t hashes[Batch::kSize];
  uint64_t maybe = 0;
  for (unsigned n = 0; n < count; n++) {
    const unsigned i = indexes[n];
    const Headers& headers = batch.headers[i];
    if ((required & ~headers.present) || batch.order[i] <= least) continue;
    uint32_t hash;
    if constexpr (kWords > 0) {
      const auto halves = halvesOf(headers);
      const uint64_t crc = _mm_crc32_u64(0, halves[0]);
      hash = finish(kWords > 2 ? _mm_crc32_u64(crc, halves[1]) : crc);
    } else {
      uint32_t* key = keys + i * size;
      std::fill_n(key, size, 0);
      for (size_t w = 0; w < shape.words.size(); w++) key[w] = read(headers, shape.words[w]);
      if (!shape.raws.empty() && !shape.addRawBytes(batch.packets[i], headers, key)) continue;
      hash = hashOf(key);
    }
    const uint32_t bit = filterBit(hash, mask);
    hashes[i] = hash;
    maybe |= (filter[bit / 64].load(std::memory_order_relaxed) >> bit % 64 & 1) << i;
  }
  // Each key is stored in one piece, so that DPDK's 16-byte load of it need not wait.
  for (uint64_t rest = kWords ? maybe : 0; rest != 0; rest &= rest - 1) {
    const unsigned i = __builtin_ctzll(rest);
    const auto halves = halvesOf(batch.headers[i]);
    _mm_store_si128(reinterpret_cast<__m128i*>(keys + i * 4), _mm_set_epi64x(halves[1], halves[0]));
  }
  while (maybe != 0) maybe = index->find(batch, maybe, keys, size, hashes);
}

void Batch::resolve() {
  for (unsigned n = 0; n < candidateCount; n++) {
    const unsigned i = candidateOf[n];
    if (Rule* rule =
            firstMatch(static_cast<Link*>(candidates[n]), headers[i], floor[i], order[i])) {
      best[i] = rule;
      order[i] = rule->order;
    }
  }
  candidateCount = 0;
}

void Subtable::lookUp(Batch& batch, const uint8_t* indexes, unsigned count) const {
  switch (shape.raws.empty() ? shape.words.size() : 0) {
    case 1:
      return lookUpWith<1>(batch, indexes, count);
    case 2:
      return lookUpWith<2>(batch, indexes, count);
    case 3:
      return lookUpWith<3>(batch, indexes, count);
    case 4:
      return lookUpWith<4>(batch, indexes, count);
    default:
      return lookUpWith<0>(batch, indexes, count);
  }
}

// Readers go on in the old index until the new one is whole.
void Subtable::rebuild(size_t capacity) {
  for (int attempt = 0; attempt < 4; attempt++, capacity *= 2) {
    auto next = std::make_shared<Index>(std::max(capacity, kLeastCapacity), 4 * shape.keyWords);
    const void* key;
    void* head;
    bool whole = true;
    for (uint32_t cursor = 0;
         whole && index_ && rte_hash_iterate(index_->table.get(), &key, &head, &cursor) >= 0;) {
      const auto* words = static_cast<const uint32_t*>(key);
      whole = next->add(words, hashOf(words), static_cast<Link*>(head));
    }
    if (!whole) continue;
    published_.store(next.get(), std::memory_order_release);
    return retire(std::exchange(index_, std::move(next)));
  }
  throw Failure(ENOSPC, "rte_hash_add_key", "too many rules have keys with one hash");
}

void Subtable::reserve(size_t keys) {
  if (index_ && index_->used + keys <= index_->capacity) return;
  // Buckets are slow to fill beyond nine tenths.
  rebuild(std::max((keys_ + keys) * 9 / 8, keys_ * 3 / 2));
}

unsigned Subtable::chainLength(const uint32_t* key) const {
  void* head;
  if (!index_ || rte_hash_lookup_with_hash_data(index_->table.get(), key, hashOf(key), &head) < 0)
    return 0;
  unsigned length = 0;
  for (auto* link = static_cast<Link*>(head); link; link = link->next) length++;
  return length;
}

void Subtable::insert(Link& link, const uint32_t* key) {
  const uint64_t order = link.rule->order;
  const uint32_t hash = hashOf(key);
  if (order < leastOrder()) leastOrder_ = order;
  reserve(1);
  void* found;
  if (rte_hash_lookup_with_hash_data(index_->table.get(), key, hash, &found) < 0) {
    for (int attempt = 0; !index_->add(key, hash, &link); attempt++) {
      if (attempt == 2)
        throw Failure(ENOSPC, "rte_hash_add_key", "too many rules have keys with one hash");
      rebuild((keys_ + kLeastCapacity) * (2 << attempt));
    }
    keys_++;
    return;
  }
  Link *head = static_cast<Link*>(found), *before = nullptr;
  unsigned length = 0;
  for (Link* other = head; other; other = other->next, length++) {
    if (other->rule->order <= order) before = other;
  }
  longestChain_ = std::max(longestChain_, length + 1);
  link.next.store(before ? before->next.load() : head, std::memory_order_relaxed);
  if (before) return before->next.store(&link, std::memory_order_release);
  rte_hash_add_key_with_hash_data(index_->table.get(), key, hash, &link);
}

void Subtable::remove(Link& link, const uint32_t* key) noexcept {
  const uint32_t hash = hashOf(key);
  void* head;
  if (!index_ || rte_hash_lookup_with_hash_data(index_->table.get(), key, hash, &head) < 0) return;
  Link* next = link.next;
  if (head != &link) {
    for (auto* other = static_cast<Link*>(head); other; other = other->next) {
      if (other->next == &link) return other->next.store(next, std::memory_order_release);
    }
  } else if (next) {
    rte_hash_add_key_with_hash_data(index_->table.get(), key, hash, next);
  } else {
    rte_hash_del_key_with_hash(index_->table.get(), key, hash);
    keys_--;
  }
}

}  // namespace dpdk::flow
