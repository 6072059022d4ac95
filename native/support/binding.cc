#include "support/binding.h"

#include <optional>

#include "support/forever.h"

namespace dpdk {
namespace {

// To be called in a catch block.
Failure currentFailure(const char* operation) {
  try {
    throw;
  } catch (const Interrupted&) {
    throw;
  } catch (const Failure& failure) {
    return failure;
  } catch (const std::bad_alloc&) {
    return {ENOMEM, operation, "the process is out of memory"};
  } catch (const std::exception& error) {
    return {EIO, operation, error.what()};
  }
}

class BackgroundJob : public Napi::AsyncWorker {
 public:
  BackgroundJob(Napi::Env env, std::function<Outcome()> job)
      : AsyncWorker(env, "node-dpdk"), deferred_(env), job_(std::move(job)) {}

  Napi::Promise promise() const { return deferred_.Promise(); }

 private:
  void Execute() override {
    try {
      outcome_ = job_();
    } catch (const std::exception&) {
      failure_ = currentFailure("background job");
    }
    // What the job captured must be let go before JavaScript hears that it is done.
    job_ = nullptr;
  }

  void OnOK() override {
    try {
      failure_ ? deferred_.Reject(toJs(Env(), *failure_)) : deferred_.Resolve(outcome_(Env()));
    } catch (const Interrupted&) {
      // The thread is ending.
    }
  }

  Napi::Promise::Deferred deferred_;
  std::function<Outcome()> job_;
  Outcome outcome_;
  std::optional<Failure> failure_;
};

using Parts = std::vector<std::function<void(Addon&)>>;

}  // namespace

Binding::Binding(std::function<void(Addon&)> part) { forever<Parts>().push_back(std::move(part)); }

const Addon& Addon::whole() {
  static const Addon* const addon = [] {
    auto made = std::make_unique<Addon>();
    for (const auto& part : forever<Parts>()) part(*made);
    return made.release();
  }();
  return *addon;
}

void Addon::add(const std::string& signature, napi_callback callback, void (*body)(),
                const std::vector<std::string>& types, const std::string& result) {
  const size_t open = signature.find('(');
  const std::string name = signature.substr(0, open);
  const auto parameters = splitNames(signature.substr(open + 1, signature.size() - open - 2));
  if (open == signature.npos || parameters.size() != types.size())
    throw std::logic_error(text(signature, " must name ", types.size(), " arguments"));

  std::vector<std::string> typed;
  for (size_t i = 0; i < types.size(); i++) typed.push_back(parameters[i] + ": " + types[i]);
  declarations.member("Addon", name, text(name, ": (", join(typed, ", "), ") => ", result));
  functions_.push_back({name, parameters, callback, body});
}

void Addon::exportTo(Napi::Object exports) const {
  std::vector<napi_property_descriptor> all;
  for (const Function& function : functions_) {
    all.push_back({function.name.c_str(), nullptr, function.callback, nullptr, nullptr, nullptr,
                   napi_enumerable, const_cast<Function*>(&function)});
  }
  napi_define_properties(exports.Env(), exports, all.size(), all.data());
}

void throwCurrent(napi_env env, const char* operation) noexcept {
  try {
    try {
      throw;
    } catch (const Napi::Error& error) {
      error.ThrowAsJavaScriptException();
    } catch (const std::exception&) {
      napi_throw(env, toJs(env, currentFailure(operation)));
    }
  } catch (const Interrupted&) {
    // What JavaScript threw goes on by itself.
  } catch (const std::exception&) {
    napi_throw_error(env, nullptr, "a call into node-dpdk failed");
  }
}

Napi::Value queueJob(Napi::Env env, std::function<Outcome()> job) {
  auto* worker = new BackgroundJob(env, std::move(job));
  worker->Queue();
  return worker->promise();
}

}  // namespace dpdk
