// What the bindings that look keys up have in common.
#pragma once

#include "eal/shared_binding.h"
#include "hash/hash.h"

namespace dpdk {

struct HashUser final : UserOf<Hash> {
  explicit HashUser(const std::shared_ptr<Hash>& hash) : UserOf(hash), reader(hash->newReader()) {}

  HashBatch batch(const uint8_t* keys, size_t count, const Arg& values,
                  const Arg& positions) const {
    return {keys, count, values.optionalArray<uint8_t>(count * (*this)->valueStride()),
            positions.optionalArray<int32_t>(count), nullptr};
  }

  const std::unique_ptr<Reader> reader;
};

}  // namespace dpdk
