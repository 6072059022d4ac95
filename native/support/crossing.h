// How a type says that it crosses to or from JavaScript. It needs no Node-API, so any header may
// use it. support/convert.h does the crossing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

// In a struct: it crosses as an object with these members, under the same names.
#define CROSSES(...)                                     \
  static constexpr const char* kCrossing = #__VA_ARGS__; \
  auto crossing() { return std::tie(__VA_ARGS__); }      \
  auto crossing() const { return std::tie(__VA_ARGS__); }

namespace dpdk {

// The largest value of T that a JavaScript number holds exactly.
template <class T>
constexpr int64_t kLargest =
    sizeof(T) == 8 ? (int64_t{1} << 53) - 1 : std::numeric_limits<T>::max();

// A number from JavaScript, which is refused outside these bounds.
template <class T, int64_t kMin, int64_t kMax = kLargest<T>>
struct Within {
  T value;
  operator T() const { return value; }
};

// The memory of a Uint8Array, in place. It is valid until JavaScript runs.
struct Bytes {
  uint8_t* data;
  size_t size;
};

// Likewise for a typed array of any kind.
struct Memory : Bytes {
  // Throws unless it is aligned for T and has room for `count` of them.
  template <class T>
  T* as(size_t count) const {
    require(count, sizeof(T), alignof(T));
    return reinterpret_cast<T*>(data);
  }

 private:
  void require(size_t count, size_t itemSize, size_t alignment) const;
};

// An object whose keys are only known at run time.
template <class T>
struct Dictionary : std::vector<std::pair<std::string, T>> {};

// For what the TypeScript layer never sends. That layer words the errors that users see; these
// checks are what keeps a mistake there from crashing.
[[noreturn]] void refuse(const std::string& what, const std::string& expected);

}  // namespace dpdk
