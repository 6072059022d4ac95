// Changing a hash table.
#include <string_view>
#include <unordered_set>

#include "hash/hash.h"
#include "workarounds/hash_buckets.h"

namespace dpdk {
namespace {

constexpr size_t kReclaimAt = 32;

// Another thread may write to a shared array, and a key must not change once it has been hashed.
struct KeyCopy {
  KeyCopy(const HashBatch& batch, size_t index, size_t size) {
    std::memcpy(bytes, batch.keys + index * size, size);
  }
  uint8_t bytes[kMaxKeySize];
};

}  // namespace

void Hash::setLive(int32_t position, bool live) {
  std::atomic<uint64_t>& word = live_[position / 64];
  uint64_t bit = uint64_t{1} << position % 64, others = word.load(std::memory_order_relaxed) & ~bit;
  word.store(live ? others | bit : others, std::memory_order_release);
  size_.store(size() + (live ? 1 : -1), std::memory_order_relaxed);
}

// It never waits for the user's readers, which may take any time.
void Hash::reclaim(bool wait) {
  for (; !retired_.empty(); retired_.pop_front()) {
    const Retired& oldest = retired_.front();
    if (config.rcu && !config.rcu->readers->passed(oldest.rcuToken)) return;
    if (!wait && !calls_->passed(oldest.callsToken)) return;
    awaitCalls(*calls_, oldest.callsToken);
    rte_hash_free_key_with_position(table_.get(), oldest.position);
  }
}

// DPDK loses a position for good if it runs out of extendable buckets. Live entries need at most
// one for every eight, and each deleted entry may hold one until it is reclaimed.
bool Hash::hasRoom(uint32_t tag) {
  auto hasPosition = [this] { return size() + retired_.size() < config.capacity; };
  auto hasBucket = [this] {
    return !config.extendable || size() / kBucketSize + retired_.size() <= buckets_;
  };
  if (hasPosition() && hasBucket()) return true;
  reclaim(true);
  if (!hasPosition() || hasBucket()) return hasPosition();
  unsigned taken = 0;
  const unsigned slots = workarounds::visitHashBuckets(table_.get(), buckets_, tag,
                                                       [&](const uint8_t*, void*) { taken++; });
  return taken < slots;
}

int32_t Hash::insert(const uint8_t* key, uint32_t tag, const uint8_t* value) {
  if (!hasRoom(tag)) return kNone;
  void* word = values_.write(value);
  if (rte_hash_add_key_with_hash_data(table_.get(), key, tag, word) < 0) {
    values_.retire(word);
    return kNone;
  }
  int32_t position = rte_hash_lookup_with_hash(table_.get(), key, tag);
  setLive(position, true);
  return position;
}

int32_t Hash::put(const uint8_t* key, uint32_t tag, const uint8_t* value) {
  void* old;
  int32_t position = rte_hash_lookup_with_hash_data(table_.get(), key, tag, &old);
  if (position < 0) return insert(key, tag, value);
  rte_hash_add_key_with_hash_data(table_.get(), key, tag, values_.write(value));
  values_.retire(old);
  return position;
}

int32_t Hash::erase(const uint8_t* key, uint32_t tag) {
  void* word;
  int32_t position = rte_hash_lookup_with_hash_data(table_.get(), key, tag, &word);
  if (position < 0) return kNone;
  setLive(position, false);
  rte_hash_del_key_with_hash(table_.get(), key, tag);
  values_.retire(word);
  retired_.push_back({calls_->start(), config.rcu ? config.rcu->readers->start() : 0, position});
  if (retired_.size() >= kReclaimAt) reclaim(false);
  return position;
}

int32_t Hash::add(const uint8_t* key, uint32_t sig, const uint8_t* value) {
  std::lock_guard lock(writing_);
  return put(key, tagged(sig), value);
}

int32_t Hash::remove(const uint8_t* key, uint32_t sig) {
  std::lock_guard lock(writing_);
  return erase(key, tagged(sig));
}

// Readers would see the keys of a batch that is undone, and an Rcu would hold their positions.
void Hash::requireRoomFor(const HashBatch& batch) {
  auto room = [this] { return config.capacity - size() - retired_.size(); };
  if (batch.count > room()) reclaim(true);
  if (batch.count <= room()) return;
  std::unordered_set<std::string_view> absent;
  for (size_t i = 0; i < batch.count; i++) {
    const uint8_t* key = batch.keys + i * config.keySize;
    if (rte_hash_lookup_with_hash(table_.get(), key, tagged(signature(key))) >= 0) continue;
    absent.emplace(reinterpret_cast<const char*>(key), config.keySize);
    if (absent.size() <= room()) continue;
    throw Failure(ENOSPC, "rte_hash_add_key",
                  text(label(), " has room for only ", room(), " more keys, of its capacity of ",
                       config.capacity),
                  "add fewer, or use a larger capacity or a HashList");
  }
}

// Only a new key can fail, so those go first, and are all that there is to undo.
size_t Hash::addBulk(const HashBatch& batch) {
  std::vector<int32_t> positions(batch.count, kNone);
  const size_t stride = values_.stride();
  std::lock_guard lock(writing_);
  requireRoomFor(batch);
  const uint32_t before = size();
  for (size_t i = 0; i < batch.count; i++) {
    KeyCopy key(batch, i, config.keySize);
    uint32_t tag = tagged(signature(key.bytes));
    if (rte_hash_lookup_with_hash(table_.get(), key.bytes, tag) >= 0) continue;
    if ((positions[i] = insert(key.bytes, tag, batch.values + i * stride)) != kNone) continue;
    Failure failure = noRoom();
    for (int32_t position : positions) {
      if (position != kNone && keyAt(position, key.bytes))
        erase(key.bytes, tagged(signature(key.bytes)));
    }
    throw failure;
  }
  for (size_t i = 0; i < batch.count; i++) {
    if (positions[i] != kNone) continue;
    KeyCopy key(batch, i, config.keySize);
    positions[i] = put(key.bytes, tagged(signature(key.bytes)), batch.values + i * stride);
  }
  if (batch.positions) std::copy(positions.begin(), positions.end(), batch.positions);
  return size() - before;
}

size_t Hash::removeBulk(const HashBatch& batch) {
  std::lock_guard lock(writing_);
  const uint32_t before = size();
  for (size_t i = 0; i < batch.count; i++) {
    KeyCopy key(batch, i, config.keySize);
    int32_t position = erase(key.bytes, tagged(signature(key.bytes)));
    if (batch.positions) batch.positions[i] = position;
  }
  return before - size();
}

// rte_hash_reset is not safe beside readers.
void Hash::clear() {
  std::lock_guard lock(writing_);
  uint8_t key[kMaxKeySize];
  for (size_t word = 0; word < live_.size(); word++) {
    for (uint64_t bits = live_[word]; bits != 0; bits &= bits - 1) {
      if (keyAt(word * 64 + __builtin_ctzll(bits), key)) erase(key, tagged(signature(key)));
    }
  }
}

std::vector<uint8_t> Hash::conflicts(uint32_t sig) {
  std::lock_guard lock(writing_);
  std::vector<uint8_t> entries;
  auto add = [&](const uint8_t* key, void* word) {
    entries.insert(entries.end(), key, key + config.keySize);
    entries.resize(entries.size() + values_.stride());
    values_.read(word, &*(entries.end() - values_.stride()));
  };
  if (workarounds::visitHashBuckets(table_.get(), buckets_, tagged(sig), add) > 0) return entries;
  throw Failure(ENOTSUP, "conflicts",
                "DPDK cannot list a key's buckets without the hash-buckets workaround",
                "use extendable buckets; \"npx node-dpdk doctor\" says why the workaround is off");
}

Failure Hash::fullError() {
  std::lock_guard lock(writing_);
  return noRoom();
}

Failure Hash::noRoom() const {
  const char* operation = "rte_hash_add_key";
  if (size() >= config.capacity) {
    return {ENOSPC, operation, text(label(), " is full, at its capacity of ", config.capacity),
            "delete entries, or use a larger capacity or a HashList"};
  }
  if (config.rcu && !retired_.empty() &&
      (config.extendable || size() + retired_.size() >= config.capacity)) {
    return {ENOSPC, operation,
            text(label(), " is full, as ", retired_.size(), " deleted entries wait for ",
                 config.rcu->late(retired_.front().rcuToken)),
            "have them report a quiescent state, or use a larger capacity"};
  }
  return {ENOSPC, operation, text("the key's buckets in ", label(), " are full"),
          "delete one of conflicts(key), or use extendable buckets"};
}

}  // namespace dpdk
