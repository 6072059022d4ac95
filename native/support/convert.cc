#include "support/convert.h"

#include <algorithm>
#include <cmath>

namespace dpdk {

void refuse(const std::string& what, const std::string& expected) {
  throw Failure(EINVAL, "addon", text(what, " must be ", expected));
}

void Memory::require(size_t count, size_t itemSize, size_t alignment) const {
  if (size / itemSize < count || reinterpret_cast<uintptr_t>(data) % alignment)
    refuse("the array", "aligned and long enough");
}

bool Arg::boolean() const {
  bool result;
  if (napi_get_value_bool(value.Env(), value, &result)) refuse("a boolean");
  return result;
}

double Arg::number(double min, double max, bool whole) const {
  double result;
  if (napi_get_value_double(value.Env(), value, &result)) refuse("a number");
  if (!(result >= min && result <= max)) refuse(text("from ", min, " to ", max));
  if (whole && result != std::trunc(result)) refuse("an integer");
  return result;
}

std::string Arg::string() const {
  if (!value.IsString()) refuse("a string");
  std::string result = value.As<Napi::String>();
  if (result.find('\0') != std::string::npos) refuse("a string without NUL");
  return result;
}

size_t Arg::choice(const std::vector<std::string>& names) const {
  const auto found = std::find(names.begin(), names.end(), string());
  if (found == names.end()) refuse("one of " + join(names, ", "));
  return found - names.begin();
}

Bytes Arg::bytes() const {
  napi_typedarray_type type;
  size_t size;
  void* data;
  if (!value.IsTypedArray() ||
      napi_get_typedarray_info(value.Env(), value, &type, &size, &data, nullptr, nullptr) ||
      type != napi_uint8_array) {
    refuse("a Uint8Array");
  }
  return {static_cast<uint8_t*>(data), size};
}

Memory Arg::memory() const {
  void* data;
  size_t size;
  if (!value.IsBuffer() || napi_get_buffer_info(value.Env(), value, &data, &size)) {
    refuse("a typed array");
  }
  return {{static_cast<uint8_t*>(data), size}};
}

Napi::Function Arg::function() const {
  if (!value.IsFunction()) refuse("a function");
  return value.As<Napi::Function>();
}

std::vector<Arg> Arg::list() const {
  if (!value.IsArray()) refuse("an array");
  auto array = value.As<Napi::Array>();
  std::vector<Arg> items;
  for (uint32_t i = 0, count = array.Length(); i < count; i++) {
    items.emplace_back(array.Get(i), name_);
  }
  return items;
}

Arg Arg::operator[](const char* key) const {
  if (!value.IsObject()) refuse("an object");
  return {value.As<Napi::Object>().Get(key), key};
}

std::vector<std::string> splitNames(std::string_view list) {
  std::vector<std::string> names;
  for (size_t from; (from = list.find_first_not_of(", ")) != list.npos;) {
    list.remove_prefix(from);
    list.remove_prefix(names.emplace_back(list.substr(0, list.find_first_of(", "))).size());
  }
  return names;
}

std::string join(const std::vector<std::string>& parts, const char* separator) {
  std::string joined;
  for (const std::string& part : parts) joined += (joined.empty() ? "" : separator) + part;
  return joined;
}

std::string arrayType(const std::string& item, Way way) {
  const bool simple = item.find(' ') == item.npos;
  return text(way == Way::kIn ? "readonly " : "", simple ? item : "(" + item + ")", "[]");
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

void setErrorFactory(ErrorFactory factory) {
  factory.Env().SetInstanceData(
      new Napi::FunctionReference(Napi::Persistent(Napi::Function(factory))));
}

Napi::Value Js<Failure>::to(Napi::Env env, const Failure& failure) {
  auto* factory = env.GetInstanceData<Napi::FunctionReference>();
  if (!factory) return Napi::Error::New(env, failure.what()).Value();
  return callJs(factory->Value(),
                {toJs(env, failure.code), toJs(env, failure.operation),
                 toJs(env, std::string(failure.what())), toJs(env, failure.remedy)});
}

}  // namespace dpdk
