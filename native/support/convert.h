// Values on their way between JavaScript and C++. Js<T> has, for each type that crosses:
//   from(arg)      the checked C++ value of a JavaScript one,
//   to(env, value) the reverse,
//   type(out, way) its TypeScript type, adding to `out` what that refers to.
#pragma once

#include <napi.h>

#include <functional>
#include <optional>
#include <string_view>

#include "support/crossing.h"
#include "support/declarations.h"
#include "support/failure.h"

namespace dpdk {

enum class Way { kIn, kOut };

template <class T, class = void>
struct Js;

template <class T>
Napi::Value toJs(Napi::Env env, const T& value) {
  return Js<T>::to(env, value);
}

// A JavaScript value on its way in, and what to call it when it is refused.
class Arg {
 public:
  Arg(Napi::Value given, const char* name) : value(given), name_(name) {}

  bool boolean() const;
  double number(double min, double max, bool whole) const;
  std::string string() const;
  size_t choice(const std::vector<std::string>& names) const;
  Bytes bytes() const;
  Memory memory() const;
  Napi::Function function() const;
  // Reads all the items first, as that may run JavaScript.
  std::vector<Arg> list() const;
  Arg operator[](const char* key) const;
  [[noreturn]] void refuse(const std::string& expected) const { dpdk::refuse(name_, expected); }

  template <class T>
  T as() const {
    return Js<T>::from(*this);
  }

  Napi::Value value;

 private:
  const char* name_;
};

// The names in "a, b, c".
std::vector<std::string> splitNames(std::string_view list);
std::string join(const std::vector<std::string>& parts, const char* separator);
std::string arrayType(const std::string& item, Way way);

#define TYPESCRIPT(name) \
  static std::string type(Declarations&, Way) { return name; }

template <>
struct Js<void> {
  TYPESCRIPT("void")
};

template <>
struct Js<bool> {
  static bool from(const Arg& arg) { return arg.boolean(); }
  static Napi::Value to(Napi::Env env, bool value) { return Napi::Boolean::New(env, value); }
  TYPESCRIPT("boolean")
};

template <class T, int64_t kMin, int64_t kMax>
struct Js<Within<T, kMin, kMax>> {
  static Within<T, kMin, kMax> from(const Arg& arg) {
    return {static_cast<T>(arg.number(kMin, kMax, std::is_integral_v<T>))};
  }
  static Napi::Value to(Napi::Env env, T value) { return toJs(env, value); }
  TYPESCRIPT("number")
};

// One that comes in may not be negative, unless a Within says so.
template <class T>
struct Js<T, std::enable_if_t<std::is_arithmetic_v<T>>> {
  static T from(const Arg& arg) { return arg.as<Within<T, 0>>(); }
  static Napi::Value to(Napi::Env env, T value) {
    return Napi::Number::New(env, static_cast<double>(value));
  }
  TYPESCRIPT("number")
};

template <>
struct Js<std::string> {
  static std::string from(const Arg& arg) { return arg.string(); }
  static Napi::Value to(Napi::Env env, const std::string& value) {
    return Napi::String::New(env, value);
  }
  TYPESCRIPT("string")
};

// An enum crosses by the names of its values.
template <class T>
struct Js<T, std::enable_if_t<std::is_enum_v<T>>> {
  static T from(const Arg& arg) { return static_cast<T>(arg.choice(namesOf<T>())); }
  static Napi::Value to(Napi::Env env, T value) {
    return toJs(env, namesOf<T>().at(static_cast<size_t>(value)));
  }
  static std::string type(Declarations& out, Way) {
    const std::string name(kNameOf<T>);
    out.list(name, namesOf<T>());
    return name;
  }
};

template <>
struct Js<Bytes> {
  static Bytes from(const Arg& arg) { return arg.bytes(); }
  TYPESCRIPT("Uint8Array")
};

// A frame, in place like Bytes.
template <>
struct Js<std::string_view> {
  static std::string_view from(const Arg& arg) {
    const Bytes bytes = arg.bytes();
    return {reinterpret_cast<const char*>(bytes.data), bytes.size};
  }
  TYPESCRIPT("Uint8Array")
};

template <>
struct Js<Memory> {
  static Memory from(const Arg& arg) { return arg.memory(); }
  TYPESCRIPT("NodeJS.ArrayBufferView")
};

// Bytes by copy.
template <>
struct Js<std::vector<uint8_t>> {
  static std::vector<uint8_t> from(const Arg& arg) {
    const Bytes bytes = arg.bytes();
    return {bytes.data, bytes.data + bytes.size};
  }
  static Napi::Value to(Napi::Env env, const std::vector<uint8_t>& bytes) {
    return Napi::Buffer<uint8_t>::Copy(env, bytes.data(), bytes.size());
  }
  static std::string type(Declarations&, Way way) {
    return way == Way::kIn ? "Uint8Array" : "Buffer";
  }
};

template <>
struct Js<Napi::ArrayBuffer> {
  static Napi::ArrayBuffer from(const Arg& arg) {
    if (!arg.value.IsArrayBuffer()) arg.refuse("an ArrayBuffer");
    return arg.value.As<Napi::ArrayBuffer>();
  }
  static Napi::Value to(Napi::Env, Napi::ArrayBuffer buffer) { return buffer; }
  TYPESCRIPT("ArrayBuffer")
};

template <class T>
struct Js<std::vector<T>> {
  static std::vector<T> from(const Arg& arg) {
    std::vector<T> items;
    for (const Arg& item : arg.list()) items.push_back(item.as<T>());
    return items;
  }
  static Napi::Value to(Napi::Env env, const std::vector<T>& items) {
    auto array = Napi::Array::New(env, items.size());
    for (uint32_t i = 0; i < items.size(); i++) array.Set(i, toJs(env, items[i]));
    return array;
  }
  static std::string type(Declarations& out, Way way) {
    return arrayType(Js<T>::type(out, way), way);
  }
};

template <class T>
struct Js<std::optional<T>> {
  static std::optional<T> from(const Arg& arg) {
    return arg.value.IsUndefined() ? std::nullopt : std::optional<T>(arg.as<T>());
  }
  static Napi::Value to(Napi::Env env, const std::optional<T>& value) {
    return value ? toJs(env, *value) : env.Undefined();
  }
  static std::string type(Declarations& out, Way way) {
    const std::string some = Js<T>::type(out, way);
    return (some[0] == '(' ? "(" + some + ")" : some) + " | undefined";
  }
};

template <class T>
struct Js<Dictionary<T>> {
  static Napi::Value to(Napi::Env env, const Dictionary<T>& entries) {
    auto object = Napi::Object::New(env);
    for (const auto& [key, value] : entries) object.Set(key, toJs(env, value));
    return object;
  }
  static std::string type(Declarations& out, Way way) {
    return "Record<string, " + Js<T>::type(out, way) + ">";
  }
};

// A struct with CROSSES.
template <class T>
struct Js<T, std::void_t<decltype(T::kCrossing)>> {
  static T from(const Arg& arg) {
    T record{};
    each(record, [&](const std::string& key, auto& member) {
      member = arg[key.c_str()].template as<std::decay_t<decltype(member)>>();
    });
    return record;
  }
  static Napi::Value to(Napi::Env env, const T& record) {
    auto object = Napi::Object::New(env);
    each(record,
         [&](const std::string& key, const auto& member) { object.Set(key, toJs(env, member)); });
    return object;
  }
  static std::string type(Declarations& out, Way way) {
    const std::string name(kNameOf<T>);
    out.interface(name, members(out, way, decltype(tag(std::declval<T&>().crossing()))()));
    return name;
  }

 private:
  static const std::vector<std::string>& keys() {
    static const auto* all = new std::vector<std::string>(splitNames(T::kCrossing));
    return *all;
  }
  template <class Record, class Visit>
  static void each(Record& record, Visit visit) {
    [[maybe_unused]] auto key = keys().begin();
    std::apply([&](auto&... member) { (visit(*key++, member), ...); }, record.crossing());
  }
  template <class... Member>
  static std::tuple<Member*...> tag(std::tuple<Member&...>);
  template <class... Member>
  static std::vector<std::string> members(Declarations& out, [[maybe_unused]] Way way,
                                          std::tuple<Member*...>) {
    [[maybe_unused]] auto key = keys().begin();
    return {(*key++ + ": " + Js<Member>::type(out, way))...};
  }
};

// JavaScript threw, or is being terminated, and the call must end without any further word.
struct Interrupted : std::exception {};

// Use this in place of Napi::Function::Call, which aborts the process when a time limit ends the
// callee. Throws Interrupted, and leaves JavaScript's own exception pending.
Napi::Value callJs(Napi::Function function, std::initializer_list<napi_value> arguments);

template <class Signature>
struct Callback;

// A JavaScript function, for the length of the call that was given it.
template <class Result, class... Parameter>
struct Callback<Result(Parameter...)> : Napi::Function {
  Result operator()(const Parameter&... arguments) const {
    Napi::HandleScope scope(Env());
    const Arg result(callJs(*this, {toJs(Env(), arguments)...}), "the result");
    if constexpr (!std::is_void_v<Result>) return result.as<Result>();
  }
};

template <class Result, class... Parameter>
struct Js<Callback<Result(Parameter...)>> {
  static Callback<Result(Parameter...)> from(const Arg& arg) { return {arg.function()}; }
  static std::string type(Declarations& out, Way) {
    [[maybe_unused]] char name = 'a';
    return "(" +
           join({(std::string(1, name++) + ": " + Js<Parameter>::type(out, Way::kOut))...}, ", ") +
           ") => " + Js<Result>::type(out, Way::kIn);
  }
};

// Makes a DpdkError of its errno, operation, reason and remedy.
using ErrorFactory = Callback<Failure(int, std::string, std::string, std::string)>;
void setErrorFactory(ErrorFactory factory);

template <>
struct Js<Failure> {
  static Napi::Value to(Napi::Env env, const Failure& failure);
  TYPESCRIPT("DpdkError")
};

}  // namespace dpdk
