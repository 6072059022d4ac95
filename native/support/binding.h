// What every *_binding.cc shares: checked arguments, error translation and background jobs.
#pragma once

#include <napi.h>

#include <functional>
#include <limits>
#include <string>
#include <type_traits>
#include <vector>

#include "support/failure.h"
#include "support/resource.h"

namespace dpdk {

struct Bytes {
  uint8_t* data;
  size_t size;
};

// A JavaScript value on its way in. Each conversion checks type and range. The TypeScript layer
// words the errors that users see; these checks are what keeps a mistake there from crashing.
class Arg {
 public:
  Arg(Napi::Value value, std::string name) : value_(value), name_(std::move(name)) {}

  bool present() const { return !value_.IsUndefined(); }
  Napi::Value value() const { return value_; }
  bool boolean() const;
  double number(double min, double max) const;
  std::string string() const;
  Bytes bytes() const;
  // The memory of any typed array.
  Bytes view() const;
  std::vector<uint8_t> copyBytes() const;
  Napi::Function function() const;
  std::vector<Arg> list() const;
  std::vector<std::string> strings() const;
  Arg operator[](const char* key) const;

  template <class T>
  T integer(T min = 0, T max = largest<T>()) const {
    double value = number(static_cast<double>(min), static_cast<double>(max));
    if (value != static_cast<double>(static_cast<T>(value))) refuse("an integer");
    return static_cast<T>(value);
  }

  // A typed array with room for `count` of T, or null for undefined.
  template <class T>
  T* optionalArray(size_t count) const {
    if (!present()) return nullptr;
    Bytes memory = view();
    if (memory.size / sizeof(T) < count || reinterpret_cast<uintptr_t>(memory.data) % alignof(T)) {
      refuse("an aligned array that is long enough");
    }
    return reinterpret_cast<T*>(memory.data);
  }

  template <class T>
  std::shared_ptr<T> resource() const {
    return handles::get<T>(integer<Handle>());
  }

  [[noreturn]] void refuse(const std::string& expected) const;

 private:
  template <class T>
  static constexpr T largest() {
    if constexpr (sizeof(T) == 8) return (T{1} << 53) - 1;
    return std::numeric_limits<T>::max();
  }

  Napi::Value value_;
  std::string name_;
};

class Call {
 public:
  explicit Call(const Napi::CallbackInfo& info) : env(info.Env()), info_(info) {}
  Arg operator[](size_t index) const { return {info_[index], "argument"}; }

  const Napi::Env env;

 private:
  const Napi::CallbackInfo& info_;
};

template <class T>
Napi::Value toJs(Napi::Env env, const T& value) {
  return Napi::Value::From(env, value);
}

template <class T>
Napi::Value toJs(Napi::Env env, const std::vector<T>& values) {
  auto array = Napi::Array::New(env, values.size());
  for (uint32_t i = 0; i < values.size(); i++) array[i] = toJs(env, values[i]);
  return array;
}

// Builds a result object: Record(env)("a", 1)("b", true).
class Record {
 public:
  explicit Record(Napi::Env env) : object_(Napi::Object::New(env)) {}
  template <class T>
  Record& operator()(const std::string& key, const T& value) {
    object_.Set(key, toJs(object_.Env(), value));
    return *this;
  }
  Napi::Value value() const { return object_; }

 private:
  Napi::Object object_;
};

// JavaScript threw, or is being terminated, and the call must end without any further word.
struct Interrupted : std::exception {};

// Use this in place of Napi::Function::Call, which aborts the process when a time limit ends the
// callee. Throws Interrupted, and leaves JavaScript's own exception pending.
Napi::Value callJs(Napi::Function function, std::initializer_list<napi_value> arguments);

// Sets the JavaScript function that turns a Failure into a DpdkError.
void setErrorFactory(Napi::Function factory);
Napi::Value toError(Napi::Env env, const Failure& failure);
void defineFunction(Napi::Object exports, const std::string& name,
                    std::function<Napi::Value(const Call&)> body);

// Exports `body`, which takes a Call and returns nothing or something that toJs() accepts.
template <class Body>
void define(Napi::Object exports, const std::string& name, Body body) {
  defineFunction(exports, name, [body](const Call& call) -> Napi::Value {
    if constexpr (std::is_void_v<decltype(body(call))>) {
      body(call);
      return call.env.Undefined();
    } else {
      return toJs(call.env, body(call));
    }
  });
}

// For calls too frequent for the wrapping of define().
void defineRaw(Napi::Object exports, const char* name, napi_callback callback);
// In a catch block of such a call: passes the exception on to JavaScript.
void throwCurrent(napi_env env, const char* operation) noexcept;

using Outcome = std::function<Napi::Value(Napi::Env)>;
Napi::Value queueJob(Napi::Env env, std::function<Outcome()> job);

// Runs `job` on the thread pool and returns a promise of its result.
template <class Job>
Napi::Value inBackground(Napi::Env env, Job job) {
  return queueJob(env, [job = std::move(job)]() mutable -> Outcome {
    if constexpr (std::is_void_v<decltype(job())>) {
      job();
      return [](Napi::Env later) { return later.Undefined(); };
    } else {
      return [result = job()](Napi::Env later) { return toJs(later, result); };
    }
  });
}

}  // namespace dpdk
