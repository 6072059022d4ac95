#include <optional>

#include "eal/interrupt.h"
#include "support/binding.h"
#include "support/waker.h"

namespace dpdk {
namespace {

// An Interrupt, and its way to the thread that made it.
struct BoundInterrupt final : Resource {
  BoundInterrupt(int fd, bool uio, Napi::Function callback)
      : Resource("the interrupt"),
        waker(std::in_place, callback, "node-dpdk interrupt"),
        interrupt(std::in_place, fd, uio, [this] { waker->wake(); }) {}

  void release() noexcept override {
    interrupt.reset();
    waker.reset();
  }

  std::optional<Waker> waker;
  std::optional<Interrupt> interrupt;
};

Interrupt& interruptOf(const Call& call) { return *call[0].resource<BoundInterrupt>()->interrupt; }

}  // namespace

void bindInterrupt(Napi::Object exports) {
  define(exports, "interruptCreate", [](const Call& call) {
    return handles::add(std::make_shared<BoundInterrupt>(call[0].integer<int>(), call[1].boolean(),
                                                         call[2].function()));
  });
  define(exports, "interruptEnable", [](const Call& call) { interruptOf(call).enable(); });
  define(exports, "interruptDisable", [](const Call& call) { interruptOf(call).disable(); });
  define(exports, "interruptAck", [](const Call& call) { interruptOf(call).ack(); });

  define(exports, "interruptTake", [](const Call& call) {
    static const char* const kNames[] = {"none", "readable", "hungUp"};
    return kNames[static_cast<int>(interruptOf(call).take(call[1].boolean()))];
  });

  define(exports, "interruptKeepAlive", [](const Call& call) {
    call[0].resource<BoundInterrupt>()->waker->keepAlive(call.env, call[1].boolean());
  });
}

}  // namespace dpdk
