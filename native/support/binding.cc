#include "support/binding.h"

#include <optional>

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
      failure_ ? deferred_.Reject(toError(Env(), *failure_)) : deferred_.Resolve(outcome_(Env()));
    } catch (const Interrupted&) {
      // The thread is ending.
    }
  }

  Napi::Promise::Deferred deferred_;
  std::function<Outcome()> job_;
  Outcome outcome_;
  std::optional<Failure> failure_;
};

}  // namespace

void Arg::refuse(const std::string& expected) const {
  throw Failure(EINVAL, "addon", text(name_, " must be ", expected));
}

bool Arg::boolean() const {
  if (!value_.IsBoolean()) refuse("a boolean");
  return value_.As<Napi::Boolean>();
}

double Arg::number(double min, double max) const {
  if (!value_.IsNumber()) refuse("a number");
  double value = value_.As<Napi::Number>();
  if (!(value >= min && value <= max)) refuse(text("from ", min, " to ", max));
  return value;
}

std::string Arg::string() const {
  if (!value_.IsString()) refuse("a string");
  std::string value = value_.As<Napi::String>();
  if (value.find('\0') != std::string::npos) refuse("a string without NUL");
  return value;
}

Bytes Arg::bytes() const {
  napi_typedarray_type type;
  size_t size;
  void* data;
  if (!value_.IsTypedArray() ||
      napi_get_typedarray_info(value_.Env(), value_, &type, &size, &data, nullptr, nullptr) ||
      type != napi_uint8_array) {
    refuse("a Uint8Array");
  }
  return {static_cast<uint8_t*>(data), size};
}

Bytes Arg::view() const {
  void* data;
  size_t size;
  if (!value_.IsBuffer() || napi_get_buffer_info(value_.Env(), value_, &data, &size)) {
    refuse("a typed array");
  }
  return {static_cast<uint8_t*>(data), size};
}

std::vector<uint8_t> Arg::copyBytes() const {
  Bytes view = bytes();
  return {view.data, view.data + view.size};
}

Napi::Function Arg::function() const {
  if (!value_.IsFunction()) refuse("a function");
  return value_.As<Napi::Function>();
}

std::vector<Arg> Arg::list() const {
  if (!value_.IsArray()) refuse("an array");
  auto array = value_.As<Napi::Array>();
  std::vector<Arg> items;
  for (uint32_t i = 0, count = array.Length(); i < count; i++) {
    items.emplace_back(array.Get(i), name_);
  }
  return items;
}

std::vector<std::string> Arg::strings() const {
  std::vector<std::string> items;
  for (const Arg& item : list()) items.push_back(item.string());
  return items;
}

Arg Arg::operator[](const char* key) const {
  if (!value_.IsObject()) refuse("an object");
  return {value_.As<Napi::Object>().Get(key), key};
}

Napi::Value callJs(Napi::Function function, std::initializer_list<napi_value> arguments) {
  Napi::Env env = function.Env();
  napi_value result;
  if (napi_call_function(env, env.Undefined(), function, arguments.size(), arguments.begin(),
                         &result) != napi_ok) {
    throw Interrupted();
  }
  return {env, result};
}

Napi::Value toError(Napi::Env env, const Failure& failure) {
  auto* factory = env.GetInstanceData<Napi::FunctionReference>();
  if (!factory) return Napi::Error::New(env, failure.what()).Value();
  return callJs(factory->Value(),
                {toJs(env, failure.code), toJs(env, failure.operation),
                 toJs(env, std::string(failure.what())), toJs(env, failure.remedy)});
}

void setErrorFactory(Napi::Function factory) {
  factory.Env().SetInstanceData(new Napi::FunctionReference(Napi::Persistent(factory)));
}

void defineFunction(Napi::Object exports, const std::string& name,
                    std::function<Napi::Value(const Call&)> body) {
  auto guarded = [name, body = std::move(body)](const Napi::CallbackInfo& info) -> Napi::Value {
    try {
      return body(Call(info));
    } catch (const Napi::Error&) {
      throw;
    } catch (const std::exception&) {
      throwCurrent(info.Env(), name.c_str());
      return Napi::Value();
    }
  };
  exports.Set(name, Napi::Function::New(exports.Env(), guarded, name));
}

void defineRaw(Napi::Object exports, const char* name, napi_callback callback) {
  napi_value function;
  if (napi_create_function(exports.Env(), name, NAPI_AUTO_LENGTH, callback, nullptr, &function) ==
      napi_ok) {
    exports.Set(name, function);
  }
}

void throwCurrent(napi_env env, const char* operation) noexcept {
  try {
    napi_throw(env, toError(env, currentFailure(operation)));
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
