#pragma once

#include <list>

#include "ethdev/port.h"
#include "linux/event_queue.h"
#include "linux/follower.h"
#include "linux/policer.h"
#include "linux/warnings.h"
#include "linux/wiring.h"
#include "support/crossing.h"

namespace dpdk::kernel {

// Binds ports to Linux interfaces, and passes what Linux knows on to queues and observers. The
// calls that block do their work on the follower's thread, which alone touches the bindings.
class Proxy final : public Resource, private Follower::Listener {
 public:
  class Observer {
   public:
    virtual void changed(const std::vector<Change>& changes) = 0;
    virtual void nudged(const State& state, RequestSocket& socket) = 0;

   protected:
    ~Observer() = default;
  };

  struct Member {
    std::shared_ptr<Port> port;
    bool linkUp;
    CROSSES(port, linkUp)
  };
  struct Bound {
    uint32_t index;
    bool passesFrames;
    CROSSES(index, passesFrames)
  };

  Proxy(int bufferBytes, std::function<void()> onWarning, std::weak_ptr<EventQueue> queue);
  ~Proxy() override { release(); }

  // These block.
  Bound create(const Member& member, const std::string& name);
  Bound bind(const std::vector<Member>& members, const std::string& name);
  void unbind(uint16_t port);
  void setLinkUp(uint16_t port, bool up);
  // Gives the queue the state of every bound port, and then the changes.
  void subscribe(const std::shared_ptr<EventQueue>& queue);
  // Gives the queue the state of one port, and nothing after.
  void describe(EventQueue& queue, uint16_t port);
  // Returns when every queue and observer has been given all that Linux had at the call, and then
  // puts a mark in this one.
  void sync(EventQueue* marked);
  // The observer is first told of everything as new.
  void observe(std::weak_ptr<Observer> observer);

  Follower& follower() { return follower_; }
  Warnings warnings;

  // For lcores. The wiring is valid until their next quiescent state.
  const Wiring& wiring() const { return *live_.load(std::memory_order_acquire); }
  // An epoll descriptor, with each TAP under its interface's index.
  int taps() const { return epoll_.get(); }
  Sessions sessions;

 private:
  struct Binding {
    Use<Port> port;
    uint32_t index;
    bool linkUp;
    CROSSES(port, linkUp)
    std::shared_ptr<TapDevice> tap;
  };

  void release() noexcept override;
  void changed(const std::vector<Change>& changes) override;
  void nudged(RequestSocket& socket) override;
  void failed(const Failure& failure) override { warnings.add(failure); }

  const State& state() const { return follower_.state(); }
  uint32_t indexOf(const std::string& name) const;
  void requireUnbound(const std::vector<Member>& members) const;
  Bound attach(const std::vector<Member>& members, uint32_t index, std::shared_ptr<TapDevice> tap);
  void dump(EventQueue& queue, uint16_t port, uint32_t index) const;
  void rewire();
  Interface wireInterface(uint32_t index) const;

  const OwnedFd epoll_;
  Follower follower_;
  std::map<uint16_t, Binding> bindings_;
  std::list<std::weak_ptr<EventQueue>> queues_;
  std::list<std::weak_ptr<Observer>> observers_;
  std::shared_ptr<Wiring> wiring_ = std::make_shared<Wiring>();
  std::atomic<const Wiring*> live_{wiring_.get()};
};

}  // namespace dpdk::kernel
