#pragma once

#include <mutex>
#include <optional>

#include "hash/slab.h"
#include "support/resource.h"

namespace dpdk {

// A chained table that grows. Doubling only widens the mask: a new bucket takes its entries from
// its parent, the bucket with the same number less the top bit, when it is first touched.
// Callers hold `mutex`.
class HashList final : public Resource {
 public:
  struct Entry {
    Entry* next;
    uint32_t hash;
    uint32_t valueSize : 31;
    uint32_t isNumber : 1;

    // The key follows, and then the value.
    uint8_t* key() { return reinterpret_cast<uint8_t*>(this + 1); }
  };

  HashList(std::string label, uint32_t keySize, uint32_t bucketLimit);

  const uint32_t keySize, bucketLimit;
  std::mutex mutex;

  Entry* find(const uint8_t* key) { return *linkTo(key, hashOf(key)); }
  // Throws ENOMEM, and then has changed nothing.
  void set(const uint8_t* key, const uint8_t* value, uint32_t valueSize, bool isNumber);
  bool remove(const uint8_t* key);
  void clear();
  // The entry after this key, present or not, or the first for null. The order is that of the
  // hashes with their bits reversed, which growth does not change.
  Entry* after(const uint8_t* key);

  size_t size() const { return size_; }
  size_t buckets() const { return size_t{mask_} + 1; }
  size_t bytes() const { return slab_->bytesTaken(); }

 private:
  struct Page {
    static constexpr uint32_t kBuckets = 1024;
    uint64_t split[kBuckets / 64];
    Entry* heads[kBuckets];
  };

  void release() noexcept override {
    std::lock_guard lock(mutex);
    clear();
  }
  uint32_t hashOf(const uint8_t* key) const;
  size_t bytesOf(uint32_t valueSize) const { return sizeof(Entry) + keySize + valueSize; }
  Entry** chain(uint32_t bucket);
  Entry** split(uint32_t bucket);
  Entry** linkTo(const uint8_t* key, uint32_t hash, uint32_t* passed = nullptr);

  const uint32_t seed_;
  std::optional<Slab> slab_;
  Entry* root_;  // bucket 0, which needs no page
  std::vector<Page*> pages_;
  uint32_t mask_;
  size_t size_;
};

}  // namespace dpdk
