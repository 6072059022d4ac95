#include "eal/shared_binding.h"

namespace dpdk {

ThreadUsers& ThreadUsers::start(napi_env env) {
  if (!mine_) {
    mine_ = new ThreadUsers();
    napi_add_env_cleanup_hook(
        env, [](void*) { delete std::exchange(mine_, nullptr); }, nullptr);
  }
  return *mine_;
}

uint32_t ThreadUsers::add(std::shared_ptr<User> user) {
  if (free_.empty()) {
    users_.push_back(std::move(user));
    return users_.size() - 1;
  }
  uint32_t slot = free_.back();
  free_.pop_back();
  users_[slot] = std::move(user);
  return slot;
}

void ThreadUsers::remove(uint32_t slot) {
  at(slot);
  free_.push_back(slot);
  users_[slot].reset();
}

void ThreadUsers::refuse() { throw Failure(EBADF, "addon", "no such object on this thread"); }

Record describeNewUser(Napi::Env env, std::shared_ptr<User> user) {
  Record record(env);
  record("id", user->object->id())("label", user->object->label());
  return record("slot", ThreadUsers::start(env).add(std::move(user)));
}

void bindShared(Napi::Object exports) {
  define(exports, "mailbox", [](const Call& call) {
    return Napi::ArrayBuffer::New(call.env, &ThreadUsers::start(call.env).mailbox, sizeof(Mailbox));
  });
  define(exports, "userClose",
         [](const Call& call) { ThreadUsers::mine().remove(call[0].integer<uint32_t>()); });
  define(exports, "userEnded", [](const Call& call) {
    return ThreadUsers::mine().at(call[0].integer<uint32_t>())->object->ended();
  });
  define(exports, "userTicket", [](const Call& call) {
    return Shared::issueTicket(ThreadUsers::mine().at(call[0].integer<uint32_t>())->object);
  });
}

}  // namespace dpdk
