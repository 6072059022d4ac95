// The TypeScript that describes the addon: the text of lib/support/boundary.ts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

#include "support/names.h"

namespace dpdk {

struct Constant {
  std::string name;
  int64_t value;
};

// The byte offset of a member of memory that both sides read. Its name ends in the member's type,
// as in `countU32`, so that TypeScript stops compiling when that changes.
#define OFFSET(Struct, member)                                                             \
  ::dpdk::Constant {                                                                       \
#member + ::dpdk::layoutSuffix < decltype(Struct::member)>(), offsetof(Struct, member) \
  }

template <class Member>
std::string layoutSuffix() {
  using T = std::remove_all_extents_t<Member>;
  if constexpr (std::is_class_v<T>) {
    return "";
  } else {
    const char* kind = std::is_floating_point_v<T> ? "F" : std::is_signed_v<T> ? "I" : "U";
    return kind + std::to_string(8 * sizeof(T));
  }
}

class Declarations {
 public:
  // Numbers, which TypeScript inlines.
  void constants(const std::string& name, const std::vector<Constant>& members);
  // An enum that crosses by its numbers.
  template <class Enum>
  void numbers(const std::string& name) {
    std::vector<Constant> members;
    for (const std::string& each : namesOf<Enum>())
      members.push_back({each, static_cast<int64_t>(members.size())});
    constants(name, members);
  }
  // A list of names, and the type of one of them.
  void list(const std::string& name, const std::vector<std::string>& names);
  // The type alone. With a comment it is fit for the public API.
  void choice(const std::string& name, const std::vector<std::string>& names,
              const std::string& comment = "");
  void text(const std::string& name, const std::string& value);
  void interface(const std::string& name, const std::vector<std::string>& members);
  // Adds to an interface that several files fill.
  void member(const std::string& owner, const std::string& name, const std::string& declaration);

  std::string source() const;
  // Differs whenever the declarations do.
  std::string fingerprint() const;

 private:
  void add(const std::string& name, const std::string& declaration);
  std::string body() const;

  std::map<std::string, std::string> byName_;
  std::map<std::string, std::map<std::string, std::string>> membersByOwner_;
};

}  // namespace dpdk
