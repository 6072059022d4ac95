// How a file offers functions to JavaScript. Their C++ types are the one definition of the
// boundary: arguments are checked by them, and the TypeScript declarations are written from them.
//
//   const Binding binding([](Addon& addon) {
//     addon.define("portMtu(port)", [](std::shared_ptr<Port> port) { return port->mtu(); });
//   });
#pragma once

#include <list>

#include "support/convert.h"

namespace dpdk {

// A parameter whose Js<T> has supply(env) in place of from(arg) takes no argument.
template <class T, class = void>
constexpr bool kSupplied = false;
template <class T>
constexpr bool kSupplied<T, std::void_t<decltype(&Js<T>::supply)>> = true;

template <>
struct Js<Napi::Env> {
  static Napi::Env supply(Napi::Env env) { return env; }
};

// In a catch block: passes the exception on to JavaScript.
void throwCurrent(napi_env env, const char* operation) noexcept;

// Everything that the addon offers.
class Addon {
 public:
  static const Addon& whole();

  // `signature` gives the names of the function and of its arguments, as in "portSend(port,
  // frames)". `body` is a function, or a lambda that captures nothing.
  template <class Body>
  void define(const std::string& signature, Body body) {
    defineTyped(signature, +body);
  }
  // For calls too frequent for define(). `Signature` is what `callback` makes of its arguments.
  template <class Signature>
  void defineRaw(const std::string& signature, napi_callback callback) {
    add(signature, callback, nullptr, static_cast<Signature*>(nullptr));
  }

  void exportTo(Napi::Object exports) const;

  Declarations declarations;

 private:
  struct Function {
    std::string name;
    std::vector<std::string> parameters;
    napi_callback callback;
    void (*body)();
  };

  class Arguments {
   public:
    Arguments(Napi::Env env, const Function& function, const napi_value* values)
        : env_(env), function_(function), values_(values) {}

    template <class T>
    decltype(auto) next() {
      if constexpr (kSupplied<T>) {
        return Js<T>::supply(env_);
      } else {
        const size_t index = taken_++;
        return Js<T>::from(Arg({env_, values_[index]}, function_.parameters[index].c_str()));
      }
    }

   private:
    const Napi::Env env_;
    const Function& function_;
    const napi_value* const values_;
    size_t taken_ = 0;
  };

// GCC takes the move of an empty std::optional for a read of its contents.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
  template <class Result, class... Parameter>
  static napi_value invoke(napi_env env, napi_callback_info info) {
    size_t count = (0 + ... + !kSupplied<std::decay_t<Parameter>>);
    napi_value values[sizeof...(Parameter) + 1] = {};
    void* data = nullptr;
    napi_get_cb_info(env, info, &count, values, nullptr, &data);
    const auto& function = *static_cast<const Function*>(data);
    try {
      const auto body = reinterpret_cast<Result (*)(Parameter...)>(function.body);
      [[maybe_unused]] Arguments given(env, function, values);
      // Braces, so that the arguments are read in order.
      std::tuple<decltype(given.next<std::decay_t<Parameter>>())...> arguments{
          given.next<std::decay_t<Parameter>>()...};
      if constexpr (std::is_void_v<Result>) {
        std::apply(body, std::move(arguments));
      } else {
        return Js<std::decay_t<Result>>::to(env, std::apply(body, std::move(arguments)));
      }
    } catch (const std::exception&) {
      throwCurrent(env, function.name.c_str());
    }
    return nullptr;
  }
#pragma GCC diagnostic pop

  template <class Result, class... Parameter>
  void defineTyped(const std::string& signature, Result (*body)(Parameter...)) {
    add(signature, invoke<Result, Parameter...>, reinterpret_cast<void (*)()>(body), body);
  }

  template <class T>
  void addType(std::vector<std::string>& types) {
    if constexpr (!kSupplied<T>) types.push_back(Js<T>::type(declarations, Way::kIn));
  }

  template <class Result, class... Parameter>
  void add(const std::string& signature, napi_callback callback, void (*body)(),
           Result (*)(Parameter...)) {
    std::vector<std::string> types;
    (addType<std::decay_t<Parameter>>(types), ...);
    add(signature, callback, body, types, Js<std::decay_t<Result>>::type(declarations, Way::kOut));
  }
  void add(const std::string& signature, napi_callback callback, void (*body)(),
           const std::vector<std::string>& types, const std::string& result);

  std::list<Function> functions_;
};

// Defined at namespace scope, it adds its part to the addon.
struct Binding {
  explicit Binding(std::function<void(Addon&)> part);
};

// The result of a function that works on Node's thread pool. JavaScript gets a promise.
template <class T>
struct Later {
  std::function<T()> job;
};

template <class Job>
auto inBackground(Job job) -> Later<decltype(job())> {
  return {std::move(job)};
}

using Outcome = std::function<Napi::Value(Napi::Env)>;
Napi::Value queueJob(Napi::Env env, std::function<Outcome()> job);

template <class T>
struct Js<Later<T>> {
  // It takes the job over, so that nothing of it is left on this thread.
  static Napi::Value to(Napi::Env env, Later<T> later) {
    return queueJob(env, [job = std::move(later.job)]() -> Outcome {
      if constexpr (std::is_void_v<T>) {
        job();
        return [](Napi::Env then) { return then.Undefined(); };
      } else {
        return [result = job()](Napi::Env then) { return toJs(then, result); };
      }
    });
  }
  static std::string type(Declarations& out, Way way) {
    return "Promise<" + Js<T>::type(out, way) + ">";
  }
};

}  // namespace dpdk
