#include "hash/user_binding.h"

namespace dpdk {
namespace {

// The mailbox's `operation` says whether its `count` is the key's signature.
uint32_t signatureIn(HashUser& hash, const Mailbox& mailbox) {
  return mailbox.operation ? mailbox.count : hash->signature(mailbox.key);
}

uint32_t signature(HashUser& hash, Mailbox& mailbox) { return hash->signature(mailbox.key); }
uint32_t size(HashUser& hash, Mailbox&) { return hash->size(); }

int32_t lookup(HashUser& hash, Mailbox& mailbox) {
  return hash->lookup(*hash.reader, mailbox.key, signatureIn(hash, mailbox), mailbox.value);
}

// An entry under a wrong signature could never be found again, so writers compute their own.
constexpr int32_t kWrongSignature = -2;

int32_t add(HashUser& hash, Mailbox& mailbox) {
  uint32_t own = hash->signature(mailbox.key);
  if (mailbox.operation && mailbox.count != own) return kWrongSignature;
  return hash->add(mailbox.key, own, mailbox.value);
}

int32_t remove(HashUser& hash, Mailbox& mailbox) {
  uint32_t own = hash->signature(mailbox.key);
  if (mailbox.operation && mailbox.count != own) return kWrongSignature;
  return hash->remove(mailbox.key, own);
}

int32_t next(HashUser& hash, Mailbox& mailbox) {
  return hash->next(*hash.reader, mailbox.operation, mailbox.count, mailbox.key, mailbox.value);
}

HashConfig toConfig(const Arg& options) {
  HashConfig config{
      options["capacity"].integer<uint32_t>(1, 1 << 27),
      options["keySize"].integer<uint32_t>(1, kMaxKeySize),
      options["valueSize"].integer<uint32_t>(0, Mailbox::kMaxValue),
      HashFunction::Kind{options["function"].integer<uint8_t>(0, HashFunction::kToeplitz)},
      options["seed"].integer<uint32_t>(),
      {},
      options["extendable"].boolean(),
      options["rcu"].present() ? sharedObject<Rcu>(options["rcu"]) : nullptr};
  if (config.function == HashFunction::kToeplitz) {
    config.toeplitzKey = options["toeplitzKey"].copyBytes();
    if (config.toeplitzKey.size() < config.keySize + 4) options["toeplitzKey"].refuse("longer");
  }
  return config;
}

// The arguments are keys, values and positions.
HashBatch toBatch(const HashUser& hash, const Call& call) {
  Bytes keys = call[0].view();
  return hash.batch(keys.data, keys.size / hash->config.keySize, call[1], call[2]);
}

}  // namespace

void bindHash(Napi::Object exports) {
  define(exports, "hashOpen", [](const Call& call) {
    auto hash = call[0].value().IsNumber()
                    ? sharedObject<Hash>(call[0])
                    : Shared::make<Hash>(call[0]["label"].string(), toConfig(call[0]));
    const HashConfig& config = hash->config;
    Record record = describeNewUser(call.env, std::make_shared<HashUser>(hash));
    return record("capacity", config.capacity)("keySize", config.keySize)("valueSize",
                                                                          config.valueSize)
        .value();
  });
  defineByMailbox<HashUser, signature>(exports, "hashSignature");
  defineByMailbox<HashUser, size>(exports, "hashSize");
  defineByMailbox<HashUser, lookup>(exports, "hashLookup");
  defineByMailbox<HashUser, add>(exports, "hashAdd");
  defineByMailbox<HashUser, remove>(exports, "hashDelete");
  defineByMailbox<HashUser, next>(exports, "hashNext");
  define(exports, "hashClear", [](const Call&) { currentUser<HashUser>()->clear(); });
  define(exports, "hashThrowFull", [](const Call&) { throw currentUser<HashUser>()->fullError(); });

  define(exports, "hashConflicts", [](const Call& call) {
    auto& hash = currentUser<HashUser>();
    std::vector<uint8_t> entries =
        hash->conflicts(hash->signature(ThreadUsers::mine().mailbox.key));
    return Napi::Buffer<uint8_t>::Copy(call.env, entries.data(), entries.size());
  });

  define(exports, "hashSignatures", [](const Call& call) {
    auto& hash = currentUser<HashUser>();
    Bytes keys = call[0].view();
    const size_t keySize = hash->config.keySize, count = keys.size / keySize;
    auto* out = call[1].optionalArray<uint32_t>(count);
    for (size_t i = 0; out && i < count; i++) out[i] = hash->signature(keys.data + i * keySize);
  });

  define(exports, "hashLookupBulk", [](const Call& call) {
    auto& hash = currentUser<HashUser>();
    HashBatch batch = toBatch(hash, call);
    batch.signatures = call[3].optionalArray<uint32_t>(batch.count);
    return hash->lookupBulk(*hash.reader, batch);
  });

  define(exports, "hashAddBulk", [](const Call& call) {
    auto& hash = currentUser<HashUser>();
    HashBatch batch = toBatch(hash, call);
    if (!batch.values && batch.count > 0) call[1].refuse("the values");
    return hash->addBulk(batch);
  });

  define(exports, "hashDeleteBulk", [](const Call& call) {
    auto& hash = currentUser<HashUser>();
    return hash->removeBulk(toBatch(hash, call));
  });
}

}  // namespace dpdk
