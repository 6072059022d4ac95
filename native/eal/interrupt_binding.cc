#include <optional>

#include "eal/handle_binding.h"
#include "eal/interrupt.h"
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

using Bound = std::shared_ptr<BoundInterrupt>;

const Binding binding([](Addon& addon) {
  addon.define("interruptCreate(fd, uio, wake)", [](int fd, bool uio, Callback<void()> wake) {
    return own(std::make_shared<BoundInterrupt>(fd, uio, wake));
  });
  addon.define("interruptEnable(interrupt)", [](Bound bound) { bound->interrupt->enable(); });
  addon.define("interruptDisable(interrupt)", [](Bound bound) { bound->interrupt->disable(); });
  addon.define("interruptAck(interrupt)", [](Bound bound) { bound->interrupt->ack(); });
  addon.define("interruptTake(interrupt, wanted)",
               [](Bound bound, bool wanted) { return bound->interrupt->take(wanted); });
  addon.define("interruptKeepAlive(interrupt, alive)",
               [](Napi::Env env, Bound bound, bool alive) { bound->waker->keepAlive(env, alive); });
});

}  // namespace
}  // namespace dpdk
