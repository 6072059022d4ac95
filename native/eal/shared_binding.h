// How the JavaScript of one thread holds shared objects, and calls them cheaply.
#pragma once

#include <memory>
#include <typeinfo>
#include <vector>

#include "eal/shared.h"
#include "support/binding.h"

namespace dpdk {

// What one JavaScript object holds. It is let go when that is closed, or its thread ends.
class User {
 public:
  explicit User(std::shared_ptr<Shared> held) : object(std::move(held)) {}
  User(const User&) = delete;
  virtual ~User() = default;

  const std::shared_ptr<Shared> object;
};

// A user of a T, and of nothing else.
template <class T>
class UserOf : public User {
 public:
  explicit UserOf(std::shared_ptr<T> held) : User(std::move(held)) {}
  T* operator->() const { return static_cast<T*>(object.get()); }
  std::shared_ptr<T> pointer() const { return std::static_pointer_cast<T>(object); }
};

// Converting an argument costs as much as the call itself, so frequent calls have none and use this
// memory instead. lib/eal/mailbox.ts has the same layout.
struct Mailbox {
  static constexpr unsigned kMaxKey = 256;
  static constexpr unsigned kMaxValue = 65536;

  uint32_t user;
  uint32_t operation;
  uint32_t count;
  uint32_t unused;
  double number;
  double result;
  uint8_t key[kMaxKey];
  uint8_t value[kMaxValue];
};

class ThreadUsers {
 public:
  static ThreadUsers& mine() {
    if (!mine_) throw Failure(EINVAL, "addon", "this thread has no mailbox");
    return *mine_;
  }
  static ThreadUsers& start(napi_env env);

  uint32_t add(std::shared_ptr<User> user);
  void remove(uint32_t slot);
  const std::shared_ptr<User>& at(uint32_t slot) const {
    if (slot >= users_.size() || !users_[slot]) refuse();
    return users_[slot];
  }

  // Throws unless the slot holds exactly a U, whose object is open.
  template <class U>
  U& get(uint32_t slot) const {
    User& user = *at(slot);
    if (&typeid(user) != &typeid(U)) refuse();
    user.object->requireOpen();
    return static_cast<U&>(user);
  }

  Mailbox mailbox{};

 private:
  [[noreturn]] static void refuse();

  static inline thread_local ThreadUsers* mine_ = nullptr;
  std::vector<std::shared_ptr<User>> users_;
  std::vector<uint32_t> free_;
};

// The user that the mailbox names.
template <class U>
U& currentUser() {
  ThreadUsers& users = ThreadUsers::mine();
  return users.get<U>(users.mailbox.user);
}

// The object with the id or ticket in `argument`.
template <class T>
std::shared_ptr<T> sharedObject(const Arg& argument) {
  auto object = std::dynamic_pointer_cast<T>(Shared::take(argument.integer<uint64_t>()));
  if (object) return object;
  throw Failure(EBADF, "from",
                "the object is closed or of another process, or the ticket has been used",
                "keep it open until the other thread has opened it; in workerData or a message, "
                "object.share() does that once");
}

// Gives a new user a slot, and starts the record that tells JavaScript of it.
Record describeNewUser(Napi::Env env, std::shared_ptr<User> user);

// Exports `body`, which takes a U& and the Mailbox, and whose number becomes the mailbox's result.
template <class U, auto body>
void defineByMailbox(Napi::Object exports, const char* name) {
  defineRaw(exports, name, [](napi_env env, napi_callback_info) -> napi_value {
    try {
      ThreadUsers& users = ThreadUsers::mine();
      users.mailbox.result = body(users.get<U>(users.mailbox.user), users.mailbox);
    } catch (const std::exception&) {
      throwCurrent(env, "use");
    }
    return nullptr;
  });
}

}  // namespace dpdk
