#include "eal/handle_binding.h"

#include "eal/runtime.h"

namespace dpdk {
namespace {

Failure noEal() { return {EBADF, "new", "no Eal is open", "await Eal.init() first"}; }

Handle& handleAt(uint32_t slot) { return *ThreadHandles::mine().at(slot); }

const Binding binding([](Addon& addon) {
  addon.declarations.constants("MailboxLayout", {OFFSET(Mailbox, slot),
                                                 OFFSET(Mailbox, operation),
                                                 OFFSET(Mailbox, count),
                                                 OFFSET(Mailbox, number),
                                                 OFFSET(Mailbox, result),
                                                 OFFSET(Mailbox, key),
                                                 OFFSET(Mailbox, value),
                                                 {"maxKey", Mailbox::kMaxKey},
                                                 {"maxValue", Mailbox::kMaxValue}});
  addon.define("mailbox()", [](Napi::Env env, Mailbox& mailbox) {
    return Napi::ArrayBuffer::New(env, &mailbox, sizeof mailbox);
  });

  addon.define("handleClose(slot)", [](uint32_t slot) {
    if (Handle& handle = handleAt(slot); handle.owns()) handle.resource->close();
    ThreadHandles::mine().remove(slot);
  });
  // The part of an owner's close that may block. handleClose does the rest.
  addon.define("handleRelease(slot)", [](uint32_t slot) {
    if (!handleAt(slot).owns()) refuse("slot", "an owner's");
    return inBackground([resource = handleAt(slot).resource] { resource->close(); });
  });
  addon.define("handleEnded(slot)",
               [](uint32_t slot) { return handleAt(slot).resource->closed(); });
  addon.define("handleTicket(slot)",
               [](uint32_t slot) { return Resources::issueTicket(handleAt(slot).resource); });
});

}  // namespace

void requireEal() {
  if (!Resources::begun() || runtimeState().phase != RuntimePhase::kRunning) throw noEal();
}

void refuseUnknownId() {
  throw Failure(EBADF, "handle",
                text("the object is closed", Resources::begun() ? "" : ", as its Eal is"),
                "create a new one under an open Eal");
}

void refuseGone() {
  throw Failure(EBADF, "from",
                "the object is closed or of another process, or the ticket has been used",
                "keep it open until the other thread has opened it; in workerData or a message, "
                "object.share() does that once");
}

void Handle::own() {
  owns_ = true;
  if (!Resources::enrol(resource)) throw noEal();
}

Napi::Value placeInSlot(Napi::Env env, std::shared_ptr<Handle> handle) {
  auto opened = Napi::Object::New(env);
  opened.Set("id", toJs(env, handle->resource->serial()));
  opened.Set("label", handle->resource->label());
  opened.Set("slot", ThreadHandles::mine().add(std::move(handle)));
  return opened;
}

void ThreadHandles::start(napi_env env) {
  if (mine_) return;
  mine_ = new ThreadHandles();
  napi_add_env_cleanup_hook(
      env, [](void*) { delete std::exchange(mine_, nullptr); }, nullptr);
}

uint32_t ThreadHandles::add(std::shared_ptr<Handle> handle) {
  if (free_.empty()) {
    handles_.push_back(std::move(handle));
    return handles_.size() - 1;
  }
  uint32_t slot = free_.back();
  free_.pop_back();
  handles_[slot] = std::move(handle);
  return slot;
}

void ThreadHandles::remove(uint32_t slot) {
  at(slot);
  free_.push_back(slot);
  handles_[slot].reset();
}

void ThreadHandles::refuse() { throw Failure(EBADF, "addon", "no such object on this thread"); }

}  // namespace dpdk
