// What the bindings that look keys up have in common.
#pragma once

#include "eal/handle_binding.h"
#include "hash/hash.h"

namespace dpdk {

using OptionalMemory = std::optional<Memory>;

// Null for an array that was left out.
template <class T>
T* arrayOrNull(const OptionalMemory& memory, size_t count) {
  return memory ? memory->as<T>(count) : nullptr;
}

struct HashHandle final : HandleOf<Hash> {
  explicit HashHandle(const std::shared_ptr<Hash>& hash)
      : HandleOf(hash), reader(hash->newReader()) {}

  HashBatch batch(const uint8_t* keys, size_t count, const OptionalMemory& values,
                  const OptionalMemory& positions) const {
    return {keys, count, arrayOrNull<uint8_t>(values, count * (*this)->valueStride()),
            arrayOrNull<int32_t>(positions, count), nullptr};
  }

  const std::unique_ptr<Reader> reader;
};

}  // namespace dpdk
