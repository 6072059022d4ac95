// The names of types and enumerators, read from the compiler so that no list repeats them.
#pragma once

#include <cctype>
#include <string>
#include <string_view>
#include <vector>

namespace dpdk {
namespace names {

// GCC and Clang both end the function's name in "= argument]".
template <auto value>
constexpr auto spellValue() {
  return __PRETTY_FUNCTION__;
}
template <class Type>
constexpr auto spellType() {
  return __PRETTY_FUNCTION__;
}

constexpr std::string_view argumentOf(std::string_view function) {
  function.remove_suffix(1);
  return function.substr(function.rfind("= ") + 2);
}

constexpr std::string_view unqualified(std::string_view name) {
  return name.substr(name.find_last_of(":) ") + 1);
}

// "kNoRoute", or the bare number for a value that has no name.
template <class Enum, size_t index>
constexpr std::string_view kEnumerator =
    unqualified(argumentOf(spellValue<static_cast<Enum>(index)>()));

template <class Enum, size_t from = 0>
constexpr size_t count() {
  if constexpr (kEnumerator<Enum, from>[0] != 'k') {
    return from;
  } else {
    return count<Enum, from + 1>();
  }
}

template <class Enum, size_t... index>
std::vector<std::string> list(std::index_sequence<index...>) {
  std::vector<std::string> all{std::string(kEnumerator<Enum, index>.substr(1))...};
  for (std::string& name : all) name[0] = std::tolower(name[0]);
  return all;
}

}  // namespace names

// For an enum that has an underlying type or is a class, and counts up from zero without gaps.
template <class Enum>
constexpr size_t kCountOf = names::count<Enum>();

// By value: kNoRoute gives "noRoute".
template <class Enum>
const std::vector<std::string>& namesOf() {
  static_assert(kCountOf<Enum> > 0);
  static const auto* all =
      new std::vector<std::string>(names::list<Enum>(std::make_index_sequence<kCountOf<Enum>>()));
  return *all;
}

// Without its namespace or enclosing class.
template <class Type>
constexpr std::string_view kNameOf =
    names::unqualified(names::argumentOf(names::spellType<Type>()));

}  // namespace dpdk
