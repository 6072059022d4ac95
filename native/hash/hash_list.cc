#include "hash/hash_list.h"

#include <random>

#include "hash/hash_function.h"

namespace dpdk {
namespace {

uint32_t reversed(uint32_t bits) {
  bits = (bits & 0x55555555) << 1 | (bits >> 1 & 0x55555555);
  bits = (bits & 0x33333333) << 2 | (bits >> 2 & 0x33333333);
  return __builtin_bswap32((bits & 0x0f0f0f0f) << 4 | (bits >> 4 & 0x0f0f0f0f));
}

}  // namespace

HashList::HashList(std::string name, uint32_t sizeOfKey, uint32_t limit)
    : Resource(std::move(name)),
      keySize(sizeOfKey),
      bucketLimit(limit),
      seed_(std::random_device()()) {
  clear();
}

void HashList::clear() {
  pages_.assign(1, nullptr);
  slab_.emplace(label());
  root_ = nullptr;
  mask_ = 0;
  size_ = 0;
}

uint32_t HashList::hashOf(const uint8_t* key) const { return jhash(key, keySize, seed_); }

// The chain that holds the bucket's entries.
HashList::Entry** HashList::chain(uint32_t bucket) {
  Page* page = pages_[bucket / Page::kBuckets];
  uint32_t index = bucket % Page::kBuckets;
  return page && page->split[index / 64] >> index % 64 & 1 ? &page->heads[index] : split(bucket);
}

HashList::Entry** HashList::split(uint32_t bucket) {
  if (bucket == 0) return &root_;
  const uint32_t mask = UINT32_MAX >> __builtin_clz(bucket), parent = bucket & mask >> 1;
  Entry** from = chain(parent);
  Page*& page = pages_[bucket / Page::kBuckets];
  try {
    if (!page) page = new (slab_->allocate(sizeof(Page))) Page{};
  } catch (const Failure&) {
    // Without memory the entries stay where they are, and are found there.
    return from;
  }
  uint32_t index = bucket % Page::kBuckets;
  Entry** head = &page->heads[index];
  while (Entry* entry = *from) {
    if ((entry->hash & mask) == bucket) {
      *from = std::exchange(entry->next, *head);
      *head = entry;
    } else {
      from = &entry->next;
    }
  }
  page->split[index / 64] |= uint64_t{1} << index % 64;
  return head;
}

// Points at the key's entry, or at the null that ends its chain.
HashList::Entry** HashList::linkTo(const uint8_t* key, uint32_t hash, uint32_t* passed) {
  Entry** link = chain(hash & mask_);
  for (Entry* entry; (entry = *link); link = &entry->next) {
    if (entry->hash == hash && std::memcmp(entry->key(), key, keySize) == 0) break;
    // A chain also holds the entries of buckets that have yet to split from it.
    if (passed && ((entry->hash ^ hash) & mask_) == 0) ++*passed;
  }
  return link;
}

void HashList::set(const uint8_t* key, const uint8_t* value, uint32_t valueSize, bool isNumber) {
  const uint32_t hash = hashOf(key);
  uint32_t others = 0;
  Entry** link = linkTo(key, hash, &others);
  Entry *old = *link, *entry = old;
  // Keys that collide in every bit would otherwise double the table without end.
  bool grows = !old && others >= bucketLimit && size_ >= buckets() && mask_ < INT32_MAX;
  if (grows) pages_.resize(buckets() * 2 / Page::kBuckets + 1);

  if (!old || Slab::rounded(bytesOf(old->valueSize)) != Slab::rounded(bytesOf(valueSize))) {
    entry = *link =
        new (slab_->allocate(bytesOf(valueSize))) Entry{old ? old->next : nullptr, hash, 0, 0};
    std::memcpy(entry->key(), key, keySize);
    if (old) slab_->free(old, bytesOf(old->valueSize));
  }
  entry->valueSize = valueSize;
  entry->isNumber = isNumber;
  std::memcpy(entry->key() + keySize, value, valueSize);
  if (!old) size_++;
  if (grows) mask_ = mask_ << 1 | 1;
}

bool HashList::remove(const uint8_t* key) {
  Entry** link = linkTo(key, hashOf(key));
  Entry* entry = *link;
  if (!entry) return false;
  *link = entry->next;
  slab_->free(entry, bytesOf(entry->valueSize));
  size_--;
  return true;
}

HashList::Entry* HashList::after(const uint8_t* key) {
  auto precedes = [this](uint32_t hash, const uint8_t* first, Entry* second) {
    return hash == second->hash ? std::memcmp(first, second->key(), keySize) < 0
                                : reversed(hash) < reversed(second->hash);
  };
  const uint32_t hash = key ? hashOf(key) : 0;
  for (uint32_t bucket = hash & mask_; size_ > 0;) {
    Entry* least = nullptr;
    for (Entry* entry = *chain(bucket); entry; entry = entry->next) {
      if ((entry->hash & mask_) != bucket || (key && !precedes(hash, key, entry))) continue;
      if (!least || precedes(entry->hash, entry->key(), least)) least = entry;
    }
    bucket = reversed(reversed(bucket | ~mask_) + 1);
    if (least || bucket == 0) return least;
  }
  return nullptr;
}

}  // namespace dpdk
