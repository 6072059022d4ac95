#include "hash/lookup_binding.h"

namespace dpdk {
namespace {

// The mailbox's `operation` says whether its `count` is the key's signature.
uint32_t signatureIn(HashHandle& hash, const Mailbox& mailbox) {
  return mailbox.operation ? mailbox.count : hash->signature(mailbox.key);
}

uint32_t signature(HashHandle& hash, Mailbox& mailbox) { return hash->signature(mailbox.key); }
uint32_t size(HashHandle& hash, Mailbox&) { return hash->size(); }

int32_t lookup(HashHandle& hash, Mailbox& mailbox) {
  return hash->lookup(*hash.reader, mailbox.key, signatureIn(hash, mailbox), mailbox.value);
}

// An entry under a wrong signature could never be found again, so writers compute their own.
constexpr int32_t kWrongSignature = -2;

int32_t add(HashHandle& hash, Mailbox& mailbox) {
  uint32_t own = hash->signature(mailbox.key);
  if (mailbox.operation && mailbox.count != own) return kWrongSignature;
  return hash->add(mailbox.key, own, mailbox.value);
}

int32_t remove(HashHandle& hash, Mailbox& mailbox) {
  uint32_t own = hash->signature(mailbox.key);
  if (mailbox.operation && mailbox.count != own) return kWrongSignature;
  return hash->remove(mailbox.key, own);
}

int32_t next(HashHandle& hash, Mailbox& mailbox) {
  return hash->next(*hash.reader, mailbox.operation, mailbox.count, mailbox.key, mailbox.value);
}

constexpr uint32_t kMaxCapacity = 1 << 27;

struct HashSettings {
  std::string label;
  Within<uint32_t, 1, kMaxCapacity> capacity;
  Within<uint32_t, 1, kMaxKeySize> keySize;
  Within<uint32_t, 0, Mailbox::kMaxValue> valueSize;
  HashKind function;
  uint32_t seed;
  std::vector<uint8_t> toeplitzKey;
  bool extendable;
  std::optional<Use<Rcu>> rcu;
  CROSSES(label, capacity, keySize, valueSize, function, seed, toeplitzKey, extendable, rcu)
};

struct HashSizes {
  uint32_t capacity, keySize, valueSize;
  CROSSES(capacity, keySize, valueSize)
};

Opened<Hash> create(HashSettings given) {
  if (given.function == HashKind::kToeplitz && given.toeplitzKey.size() < given.keySize + 4)
    refuse("toeplitzKey", "longer");
  if (given.rcu && !*given.rcu) refuseGone();
  requireEal();
  return ownAs<HashHandle>(std::make_shared<Hash>(
      given.label,
      HashConfig{given.capacity, given.keySize, given.valueSize, given.function, given.seed,
                 given.toeplitzKey, given.extendable, given.rcu.value_or(Use<Rcu>())}));
}

HashBatch toBatch(const HashHandle& hash, Memory keys, OptionalMemory values,
                  OptionalMemory positions) {
  return hash.batch(keys.data, keys.size / hash->config.keySize, values, positions);
}

const Binding binding([](Addon& addon) {
  addon.declarations.constants("HashLimit", {{"capacity", kMaxCapacity}});
  addon.declarations.constants("HashResult", {{"wrongSignature", kWrongSignature}});
  addon.define("hashCreate(settings)", create);
  addon.define("hashOpen(hash)", [](Use<Hash> hash) { return useAs<HashHandle>(received(hash)); });
  addon.define("hashSizes()", [](HashHandle& hash) {
    return HashSizes{hash->config.capacity, hash->config.keySize, hash->config.valueSize};
  });
  defineByMailbox<HashHandle, signature>(addon, "hashSignature");
  defineByMailbox<HashHandle, size>(addon, "hashSize");
  defineByMailbox<HashHandle, lookup>(addon, "hashLookup");
  defineByMailbox<HashHandle, add>(addon, "hashAdd");
  defineByMailbox<HashHandle, remove>(addon, "hashDelete");
  defineByMailbox<HashHandle, next>(addon, "hashNext");
  addon.define("hashClear()", [](HashHandle& hash) { hash->clear(); });
  addon.define("hashFullError()", [](HashHandle& hash) { return hash->fullError(); });
  addon.define("hashConflicts()", [](HashHandle& hash, Mailbox& mailbox) {
    return hash->conflicts(hash->signature(mailbox.key));
  });

  addon.define("hashSignatures(keys, out)", [](HashHandle& hash, Memory keys, Memory out) {
    const size_t keySize = hash->config.keySize, count = keys.size / keySize;
    auto* signatures = out.as<uint32_t>(count);
    for (size_t i = 0; i < count; i++) signatures[i] = hash->signature(keys.data + i * keySize);
  });

  addon.define("hashLookupBulk(keys, values, positions, signatures)",
               [](HashHandle& hash, Memory keys, OptionalMemory values, OptionalMemory positions,
                  OptionalMemory signatures) {
                 HashBatch batch = toBatch(hash, keys, values, positions);
                 batch.signatures = arrayOrNull<uint32_t>(signatures, batch.count);
                 return hash->lookupBulk(*hash.reader, batch);
               });
  addon.define("hashAddBulk(keys, values, positions)",
               [](HashHandle& hash, Memory keys, Memory values, OptionalMemory positions) {
                 return hash->addBulk(toBatch(hash, keys, values, positions));
               });
  addon.define("hashDeleteBulk(keys, positions)",
               [](HashHandle& hash, Memory keys, OptionalMemory positions) {
                 return hash->removeBulk(toBatch(hash, keys, std::nullopt, positions));
               });
});

}  // namespace
}  // namespace dpdk
