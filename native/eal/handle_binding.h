// How JavaScript holds resources, names them in calls, and calls them cheaply.
#pragma once

#include <memory>
#include <typeinfo>
#include <vector>

#include "support/binding.h"
#include "support/resource.h"

namespace dpdk {

// What one JavaScript object has of a resource: it is the owner, or else it has a Use. It is let go
// when that object closes, or its thread ends. A subclass adds what each such object needs.
class Handle {
 public:
  explicit Handle(std::shared_ptr<Resource> held) : resource(std::move(held)) {}
  Handle(const Handle&) = delete;
  virtual ~Handle() {
    if (owns_) resource->abandon();
  }

  bool owns() const { return owns_; }
  // Throws EBADF when no Eal is open.
  void own();
  void use() { use_ = Use<Resource>(resource); }

  const std::shared_ptr<Resource> resource;

 private:
  bool owns_ = false;
  Use<Resource> use_;
};

template <class T>
class HandleOf : public Handle {
 public:
  using Held = T;

  explicit HandleOf(std::shared_ptr<T> held) : Handle(std::move(held)) {}
  T* operator->() const { return static_cast<T*>(resource.get()); }
  std::shared_ptr<T> pointer() const { return std::static_pointer_cast<T>(resource); }
};

// A handle on its way to the JavaScript thread that asked for it.
template <class T>
struct Opened {
  std::shared_ptr<Handle> handle;
};

// Throws EBADF, before anything is made that would need one.
void requireEal();

// Makes the caller the owner of a new resource. `more` is for the constructor of H.
template <class H, class... More>
Opened<typename H::Held> ownAs(std::shared_ptr<typename H::Held> made, More&&... more) {
  auto handle = std::make_shared<H>(std::move(made), std::forward<More>(more)...);
  handle->own();
  return {handle};
}

template <class T>
Opened<T> own(std::shared_ptr<T> made) {
  return ownAs<HandleOf<T>>(std::move(made));
}

// Gives the caller a use of a resource that exists.
template <class H, class... More>
Opened<typename H::Held> useAs(std::shared_ptr<typename H::Held> found, More&&... more) {
  auto handle = std::make_shared<H>(std::move(found), std::forward<More>(more)...);
  handle->use();
  return {handle};
}

// Converting an argument costs as much as the call itself, so frequent calls have none and use this
// memory instead.
struct Mailbox {
  static constexpr unsigned kMaxKey = 256;
  static constexpr unsigned kMaxValue = 65536;

  uint32_t slot;
  uint32_t operation;
  uint32_t count;
  double number;
  double result;
  uint8_t key[kMaxKey];
  uint8_t value[kMaxValue];
};

// The handles of one JavaScript thread, by slot.
class ThreadHandles {
 public:
  // As the addon loads, so that the table outlasts whatever else the thread's end cleans up.
  static void start(napi_env env);
  static ThreadHandles& mine() {
    if (!mine_) refuse();
    return *mine_;
  }

  uint32_t add(std::shared_ptr<Handle> handle);
  void remove(uint32_t slot);
  const std::shared_ptr<Handle>& at(uint32_t slot) const {
    if (slot >= handles_.size() || !handles_[slot]) refuse();
    return handles_[slot];
  }

  // The handle that the mailbox names. Throws unless it is exactly an H, whose resource is open.
  template <class H>
  H& current() const {
    Handle& handle = *at(mailbox.slot);
    if (&typeid(handle) != &typeid(H)) refuse();
    handle.resource->requireOpen();
    return static_cast<H&>(handle);
  }

  Mailbox mailbox{};

 private:
  [[noreturn]] static void refuse();

  static inline thread_local ThreadHandles* mine_ = nullptr;
  std::vector<std::shared_ptr<Handle>> handles_;
  std::vector<uint32_t> free_;
};

// Defines a function without arguments. `body` takes an H& and the Mailbox, and its number becomes
// the mailbox's result.
template <class H, auto body>
void defineByMailbox(Addon& addon, const std::string& name) {
  addon.defineRaw<void()>(name + "()", [](napi_env env, napi_callback_info) -> napi_value {
    try {
      ThreadHandles& handles = ThreadHandles::mine();
      handles.mailbox.result = body(handles.current<H>(), handles.mailbox);
    } catch (const std::exception&) {
      throwCurrent(env, "use");
    }
    return nullptr;
  });
}

template <>
struct Js<Mailbox> {
  static Mailbox& supply(Napi::Env) { return ThreadHandles::mine().mailbox; }
};

template <class H>
struct Js<H, std::enable_if_t<std::is_base_of_v<Handle, H>>> {
  static H& supply(Napi::Env) { return ThreadHandles::mine().current<H>(); }
};

Napi::Value placeInSlot(Napi::Env env, std::shared_ptr<Handle> handle);

template <class T>
struct Js<Opened<T>> {
  static Napi::Value to(Napi::Env env, const Opened<T>& opened) {
    return placeInSlot(env, opened.handle);
  }
  static std::string type(Declarations&, Way) {
    return "Opened<'" + std::string(kNameOf<T>) + "'>";
  }
};

template <class T>
struct JsId {
  static std::string type(Declarations&, Way) { return "Id<'" + std::string(kNameOf<T>) + "'>"; }
};

[[noreturn]] void refuseUnknownId();

// A resource by its id.
template <class T>
struct Js<std::shared_ptr<T>> : JsId<T> {
  static std::shared_ptr<T> from(const Arg& arg) {
    auto resource = std::dynamic_pointer_cast<T>(Resources::find(arg.as<uint64_t>()));
    if (!resource) refuseUnknownId();
    return resource;
  }
};

// A resource that another thread sent, by its id or a ticket. Empty when it is gone.
template <class T>
struct Js<Use<T>> : JsId<T> {
  static Use<T> from(const Arg& arg) {
    const Use<Resource> taken = Resources::take(arg.as<uint64_t>());
    return Use<T>::ifOpen(std::dynamic_pointer_cast<T>(taken.pointer()));
  }
};

[[noreturn]] void refuseGone();

// The resource that `from` was given.
template <class T>
const std::shared_ptr<T>& received(const Use<T>& shared) {
  if (!shared) refuseGone();
  return shared.pointer();
}

}  // namespace dpdk
