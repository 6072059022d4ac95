#pragma once

#include <rte_hash.h>

#include <deque>
#include <mutex>

#include "hash/hash_function.h"
#include "hash/value_store.h"
#include "rcu/rcu.h"
#include "support/resource.h"

namespace dpdk {

struct HashConfig {
  uint32_t capacity, keySize;
  uint32_t valueSize;  // 0 for numbers
  HashKind function;
  uint32_t seed;
  std::vector<uint8_t> toeplitzKey;
  bool extendable;
  Use<Rcu> rcu;  // may be empty
};

// Keys side by side, and what belongs to each. All but `keys` may be null.
struct HashBatch {
  const uint8_t* keys;
  size_t count;
  uint8_t* values;
  int32_t* positions;
  const uint32_t* signatures;
  const bool* absent = nullptr;  // marks keys that are to miss
};

// An rte_hash with lock-free readers, whose writers take turns. DPDK's own mode for several writers
// takes a lock too, but works only on lcores and makes the capacity inexact.
//
// A reader is online for the length of each call. A deleted entry's position is reused only after
// those calls, and after a grace period of the user's Rcu if there is one. DPDK's built-in
// reclamation can wait for just one variable, and does not cover a value that is overwritten.
class Hash final : public Resource {
 public:
  static constexpr int32_t kNone = -1;
  static constexpr unsigned kMaxUsers = 256;

  Hash(std::string label, HashConfig config);

  const HashConfig config;
  // One for each user, who passes it to the calls that read.
  std::unique_ptr<Reader> newReader() const;

  uint32_t size() const { return size_.load(std::memory_order_relaxed); }
  size_t valueStride() const { return values_.stride(); }
  uint32_t signature(const uint8_t* key) const { return function_(key); }

  // These return the key's position, or kNone. `value` may be null.
  int32_t lookup(Reader& reader, const uint8_t* key, uint32_t signature, uint8_t* value) const;
  // The first entry at a position from `from` up to `end`.
  int32_t next(Reader& reader, uint32_t from, uint32_t end, uint8_t* key, uint8_t* value) const;
  size_t lookupBulk(Reader& reader, const HashBatch& batch) const;

  // In hash_write.cc. A signature must be the key's.
  int32_t add(const uint8_t* key, uint32_t signature, const uint8_t* value);
  int32_t remove(const uint8_t* key, uint32_t signature);
  // Adds all and returns how many were new, or throws and adds none.
  size_t addBulk(const HashBatch& batch);
  size_t removeBulk(const HashBatch& batch);
  void clear();
  // The keys in the signature's two buckets, each followed by its value.
  std::vector<uint8_t> conflicts(uint32_t signature);
  // Says why an add failed.
  Failure fullError();

 private:
  struct Retired {
    uint64_t callsToken, rcuToken;
    int32_t position;
  };
  static constexpr uint32_t kBucketSize = 8;

  // DPDK takes the empty slots of a bucket, whose tag is zero, for the key of all zeros, and can
  // then add that key twice. So no key gets that tag.
  static uint32_t tagged(uint32_t signature) {
    return signature >> 16 ? signature : signature | 0x10000;
  }
  static uint32_t hashForDpdk(const void* key, uint32_t, uint32_t);

  void create();
  bool keyAt(uint32_t position, uint8_t* key) const;
  unsigned lookupChunk(const HashBatch& batch, size_t first, unsigned count) const;

  // With the writers' lock.
  int32_t put(const uint8_t* key, uint32_t tag, const uint8_t* value);
  int32_t insert(const uint8_t* key, uint32_t tag, const uint8_t* value);
  int32_t erase(const uint8_t* key, uint32_t tag);
  void reclaim(bool wait);
  void requireRoomFor(const HashBatch& batch);
  bool hasRoom(uint32_t tag);
  void setLive(int32_t position, bool live);
  Failure noRoom() const;

  const HashFunction function_;
  const uint32_t buckets_;
  const std::shared_ptr<Readers> calls_;
  const TableHeap heap_;
  std::unique_ptr<rte_hash, void (*)(rte_hash*)> table_{nullptr, rte_hash_free};
  // A bit for each position. Going by these, iteration does not notice that entries change buckets.
  std::vector<std::atomic<uint64_t>> live_;
  ValueStore values_;

  alignas(RTE_CACHE_LINE_SIZE) std::mutex writing_;
  std::atomic<uint32_t> size_{0};
  std::deque<Retired> retired_;
};

}  // namespace dpdk
