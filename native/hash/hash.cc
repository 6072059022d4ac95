// Creating a hash table, and reading it.
#include "hash/hash.h"

#include <rte_errno.h>
#include <rte_prefetch.h>

#include <algorithm>

namespace dpdk {
namespace {

// Never 64: DPDK then takes no hits for all hits, and skips the extendable buckets.
constexpr unsigned kChunk = 24;

// DPDK hashes a key itself in just one call, and gives the function no context.
thread_local const Hash* hashing = nullptr;

uint32_t slotsFor(const HashConfig& config) { return std::max(config.capacity, 8u); }

size_t keyBytes(const HashConfig& config) {
  return (size_t{slotsFor(config)} + 1) * RTE_ALIGN_CEIL(config.keySize + sizeof(void*), 16);
}

size_t tableBytes(const HashConfig& config) {
  // DPDK computes offsets into the keys in 32 bits.
  if (keyBytes(config) > UINT32_MAX) throw Failure(EINVAL, "addon", "the table is too large");
  size_t slots = slotsFor(config), buckets = rte_align32pow2(slots) / 8;
  size_t bytes = keyBytes(config) + buckets * 64 + size_t{rte_align32pow2(slots + 1)} * 4;
  return config.extendable ? bytes + buckets * (64 + 8) + slots * 4 : bytes;
}

class Reading {
 public:
  explicit Reading(Reader& reader) : reader_(reader) { reader_->online(); }
  ~Reading() { reader_->offline(); }

 private:
  Reader& reader_;
};

}  // namespace

Hash::Hash(std::string name, HashConfig wanted)
    : Resource(std::move(name)),
      config(std::move(wanted)),
      function_(config.function, config.keySize, config.seed, config.toeplitzKey),
      buckets_(rte_align32pow2(slotsFor(config)) / kBucketSize),
      calls_(std::make_shared<Readers>(kMaxUsers, 0)),
      heap_(tableBytes(config) + ValueStore::bytesFor(config.capacity, config.valueSize), label()),
      live_(config.capacity / 64 + 1),
      values_(heap_, *calls_, config.capacity, config.valueSize) {
  create();
}

void Hash::create() {
  std::string name = uniqueName();
  rte_hash_parameters parameters{};
  parameters.name = name.c_str();
  parameters.entries = slotsFor(config);
  parameters.key_len = config.keySize;
  parameters.hash_func = hashForDpdk;
  parameters.socket_id = heap_.socket();
  parameters.extra_flag = RTE_HASH_EXTRA_FLAGS_RW_CONCURRENCY_LF |
                          (config.extendable ? RTE_HASH_EXTRA_FLAGS_EXT_TABLE : 0);
  auto lock = heap_.reserve(tableBytes(config), "rte_hash_create");
  rte_errno = 0;
  table_.reset(rte_hash_create(&parameters));
  if (!table_) heap_.refuse("rte_hash_create");

  // DPDK has at least eight positions. Those past the capacity are taken and never freed.
  if (config.capacity >= kBucketSize) return;
  uint8_t key[kMaxKeySize] = {};
  for (uint32_t i = 0; i < kBucketSize; i++) {
    rte_hash_add_key_with_hash(table_.get(), key, tagged(0));
    rte_hash_del_key_with_hash(table_.get(), key, tagged(0));
  }
  for (uint32_t i = 0; i < config.capacity; i++) rte_hash_free_key_with_position(table_.get(), i);
}

uint32_t Hash::hashForDpdk(const void* key, uint32_t, uint32_t) {
  return tagged(hashing->signature(static_cast<const uint8_t*>(key)));
}

std::unique_ptr<Reader> Hash::newReader() const {
  if (auto reader = Reader::join(calls_, "", false)) return reader;
  throw Failure(ENOSPC, "from", text(label(), " is open ", kMaxUsers, " times, which is the limit"),
                "open it once on each thread, and close what is done with");
}

int32_t Hash::lookup(Reader& reader, const uint8_t* key, uint32_t sig, uint8_t* value) const {
  Reading reading(reader);
  void* word;
  int32_t position = rte_hash_lookup_with_hash_data(table_.get(), key, tagged(sig), &word);
  if (position < 0) return kNone;
  if (value) values_.read(word, value);
  return position;
}

bool Hash::keyAt(uint32_t position, uint8_t* key) const {
  void* stored;
  hashing = this;
  if (rte_hash_get_key_with_position(table_.get(), position, &stored) != 0) return false;
  std::memcpy(key, stored, config.keySize);
  return true;
}

int32_t Hash::next(Reader& reader, uint32_t from, uint32_t end, uint8_t* key,
                   uint8_t* value) const {
  Reading reading(reader);
  for (uint32_t at = from; at < std::min(end, config.capacity); at++) {
    uint64_t later = live_[at / 64].load(std::memory_order_acquire) >> at % 64;
    if (later == 0) at |= 63;
    void* word;
    if ((later & 1) && keyAt(at, key) &&
        rte_hash_lookup_with_hash_data(table_.get(), key, tagged(signature(key)), &word) ==
            int32_t(at)) {
      values_.read(word, value);
      return at;
    }
  }
  return kNone;
}

unsigned Hash::lookupChunk(const HashBatch& batch, size_t first, unsigned count) const {
  const void* keys[kChunk];
  uint32_t tags[kChunk];
  void* words[kChunk];
  int32_t positions[kChunk];
  const size_t keySize = config.keySize;
  const uint8_t* start = batch.keys + first * keySize;
  if (batch.signatures) {
    std::copy_n(batch.signatures + first, count, tags);
  } else {
    function_.many(start, count, tags);
  }
  for (unsigned i = 0; i < count; i++) {
    keys[i] = start + i * keySize;
    tags[i] = tagged(tags[i]);
  }
  // The next chunk's keys arrive while this one waits for its buckets.
  const size_t left = (batch.count - first - count) * keySize;
  for (size_t at = 0; at < std::min<size_t>(left, 1024); at += RTE_CACHE_LINE_SIZE)
    rte_prefetch0(start + count * keySize + at);

  uint64_t hits = 0;
  if (batch.positions) {
    rte_hash_lookup_with_hash_bulk(table_.get(), keys, tags, count, positions);
    for (unsigned i = 0; i < count; i++) {
      // No bulk call gives both. This finds all that it needs in the cache.
      if (batch.values && positions[i] >= 0) {
        positions[i] = rte_hash_lookup_with_hash_data(table_.get(), keys[i], tags[i], &words[i]);
      }
      hits |= uint64_t{positions[i] >= 0} << i;
    }
  } else {
    rte_hash_lookup_with_hash_bulk_data(table_.get(), keys, tags, count, &hits, words);
  }
  for (unsigned i = 0; batch.absent && i < count; i++)
    hits &= ~(uint64_t{batch.absent[first + i]} << i);

  for (unsigned i = 0; batch.positions && i < count; i++) {
    batch.positions[first + i] = hits >> i & 1 ? positions[i] : kNone;
  }
  const unsigned found = __builtin_popcountll(hits);
  if (!batch.values) return found;
  const size_t stride = values_.stride();
  uint8_t* value = batch.values + first * stride;
  if (!values_.holdsBytes() && found == count) {
    std::memcpy(value, words, count * stride);
    return found;
  }
  for (unsigned i = 0; i < count; i++, value += stride) {
    hits >> i & 1 ? values_.read(words[i], value) : values_.readMiss(value);
  }
  return found;
}

size_t Hash::lookupBulk(Reader& reader, const HashBatch& batch) const {
  Reading reading(reader);
  size_t hits = 0;
  for (size_t first = 0; first < batch.count;) {
    // What is left is shared evenly at the end, since a short chunk hides no latency.
    size_t left = batch.count - first;
    unsigned count = left <= kChunk ? left : std::min<size_t>(kChunk, left / 2);
    hits += lookupChunk(batch, first, count);
    first += count;
    reader->quiescent();
  }
  return hits;
}

}  // namespace dpdk
