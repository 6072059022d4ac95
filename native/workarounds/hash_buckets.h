// rte_hash has no call that lists the entries in a key's two buckets. They are found from how it
// chooses the buckets, and from rte_hash_iterate's cursor: the bucket times eight plus the slot.
#pragma once

#include <rte_hash.h>

#include "workarounds/table.h"

namespace dpdk::workarounds {

// Calls `visit` with the key and the data of each entry. `buckets` is the table's number of them.
// Returns the number of slots that it looked at, which is zero where the workaround does not apply.
template <class Visit>
unsigned visitHashBuckets(const rte_hash* table, uint32_t buckets, hash_sig_t tag, Visit visit) {
  constexpr uint32_t kSlots = 8;
  static const bool known = applies("hash-buckets");
  if (!known) return 0;
  const uint32_t primary = tag & (buckets - 1), secondary = (primary ^ tag >> 16) & (buckets - 1);
  for (uint32_t bucket : {primary, secondary}) {
    const uint32_t end = (bucket + 1) * kSlots;
    const void* key;
    void* data;
    for (uint32_t cursor = bucket * kSlots;
         cursor < end && rte_hash_iterate(table, &key, &data, &cursor) >= 0 && cursor <= end;) {
      visit(static_cast<const uint8_t*>(key), data);
    }
    if (primary == secondary) return kSlots;
  }
  return 2 * kSlots;
}

}  // namespace dpdk::workarounds
