#include "eal/handle_binding.h"
#include "hash/hash_function.h"
#include "hash/hash_list.h"

namespace dpdk {
namespace {

using ListHandle = HandleOf<HashList>;

// A value's size stands for its kind too.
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
double locked(ListHandle& handle, Mailbox& mailbox) {
  std::lock_guard lock(handle->mutex);
  return body(*handle.operator->(), mailbox);
}

const Binding binding([](Addon& addon) {
  addon.declarations.constants("HashListResult", {{"absent", kAbsent}, {"number", kNumber}});
  addon.define("hashListCreate(label, keySize, bucketLimit)",
               [](std::string label, Within<uint32_t, 1, kMaxKeySize> keySize,
                  Within<uint32_t, 1> bucketLimit) {
                 requireEal();
                 return own(std::make_shared<HashList>(label, keySize, bucketLimit));
               });
  addon.define("hashListOpen(list)",
               [](Use<HashList> list) { return useAs<ListHandle>(received(list)); });
  addon.define("hashListKeySize()", [](ListHandle& list) { return list->keySize; });
  defineByMailbox<ListHandle, locked<get>>(addon, "hashListGet");
  defineByMailbox<ListHandle, locked<has>>(addon, "hashListHas");
  defineByMailbox<ListHandle, locked<set>>(addon, "hashListSet");
  defineByMailbox<ListHandle, locked<remove>>(addon, "hashListDelete");
  defineByMailbox<ListHandle, locked<clear>>(addon, "hashListClear");
  defineByMailbox<ListHandle, locked<next>>(addon, "hashListNext");
  defineByMailbox<ListHandle, locked<size>>(addon, "hashListSize");
  defineByMailbox<ListHandle, locked<buckets>>(addon, "hashListBuckets");
  defineByMailbox<ListHandle, locked<bytes>>(addon, "hashListBytes");
});

}  // namespace
}  // namespace dpdk
