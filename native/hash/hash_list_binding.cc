#include "eal/shared_binding.h"
#include "hash/hash_function.h"
#include "hash/hash_list.h"

namespace dpdk {
namespace {

using ListUser = UserOf<HashList>;

// A value's size stands for its kind too. lib/hash/hash-list.ts has the same numbers.
constexpr int kAbsent = -1, kNumber = -2;

int copyValue(const HashList& list, HashList::Entry* entry, Mailbox& mailbox) {
  if (!entry) return kAbsent;
  std::memcpy(mailbox.value, entry->key() + list.keySize, entry->valueSize);
  return entry->isNumber ? kNumber : int(entry->valueSize);
}

int get(HashList& list, Mailbox& mailbox) {
  return copyValue(list, list.find(mailbox.key), mailbox);
}
bool has(HashList& list, Mailbox& mailbox) { return list.find(mailbox.key); }
bool remove(HashList& list, Mailbox& mailbox) { return list.remove(mailbox.key); }
size_t size(HashList& list, Mailbox&) { return list.size(); }
size_t buckets(HashList& list, Mailbox&) { return list.buckets(); }
size_t bytes(HashList& list, Mailbox&) { return list.bytes(); }

int set(HashList& list, Mailbox& mailbox) {
  list.set(mailbox.key, mailbox.value, std::min(mailbox.count, Mailbox::kMaxValue),
           mailbox.operation);
  return 0;
}

int clear(HashList& list, Mailbox&) {
  list.clear();
  return 0;
}

// The mailbox's `operation` says whether it has a key to go on from.
int next(HashList& list, Mailbox& mailbox) {
  HashList::Entry* entry = list.after(mailbox.operation ? mailbox.key : nullptr);
  if (entry) std::memcpy(mailbox.key, entry->key(), list.keySize);
  return copyValue(list, entry, mailbox);
}

template <auto body>
double locked(ListUser& user, Mailbox& mailbox) {
  std::lock_guard lock(user->mutex);
  return body(*user.operator->(), mailbox);
}

}  // namespace

void bindHashList(Napi::Object exports) {
  define(exports, "hashListOpen", [](const Call& call) {
    auto list = call[0].value().IsNumber()
                    ? sharedObject<HashList>(call[0])
                    : Shared::make<HashList>(call[0]["label"].string(),
                                             call[0]["keySize"].integer<uint32_t>(1, kMaxKeySize),
                                             call[0]["bucketLimit"].integer<uint32_t>(1));
    return describeNewUser(call.env, std::make_shared<ListUser>(list))("keySize", list->keySize)
        .value();
  });
  defineByMailbox<ListUser, locked<get>>(exports, "hashListGet");
  defineByMailbox<ListUser, locked<has>>(exports, "hashListHas");
  defineByMailbox<ListUser, locked<set>>(exports, "hashListSet");
  defineByMailbox<ListUser, locked<remove>>(exports, "hashListDelete");
  defineByMailbox<ListUser, locked<clear>>(exports, "hashListClear");
  defineByMailbox<ListUser, locked<next>>(exports, "hashListNext");
  defineByMailbox<ListUser, locked<size>>(exports, "hashListSize");
  defineByMailbox<ListUser, locked<buckets>>(exports, "hashListBuckets");
  defineByMailbox<ListUser, locked<bytes>>(exports, "hashListBytes");
}

}  // namespace dpdk
