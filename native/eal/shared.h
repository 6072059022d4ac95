// Objects that any thread may use. Each lives as long as something holds it.
#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "eal/runtime.h"
#include "support/failure.h"

namespace dpdk {

class Shared {
 public:
  explicit Shared(std::string label) : label_(std::move(label)) {}
  Shared(const Shared&) = delete;
  virtual ~Shared();

  uint64_t id() const { return id_; }
  const std::string& label() const { return label_; }
  // True once its Eal has closed. Its memory stays valid, as another thread may be in a call.
  bool ended() const { return ended_.load(std::memory_order_relaxed); }
  void requireOpen() const {
    if (ended()) refuseEnded();
  }

  template <class T, class... Arguments>
  static std::shared_ptr<T> make(Arguments&&... arguments) {
    requireSession();
    auto object = std::make_shared<T>(std::forward<Arguments>(arguments)...);
    enrol(object);
    return object;
  }

  // By its id, or by a ticket, which this uses up. Null when there is none.
  static std::shared_ptr<Shared> take(uint64_t idOrTicket);
  // Keeps an object alive until the ticket is taken or the session ends.
  static uint64_t issueTicket(std::shared_ptr<Shared> object);

  static void beginSession();
  static void endSession();

 protected:
  virtual void onEnd() noexcept {}

 private:
  static void requireSession();
  static void enrol(const std::shared_ptr<Shared>& object);
  [[noreturn]] void refuseEnded() const;

  const std::string label_;
  uint64_t id_ = 0;
  std::atomic<bool> ended_{false};
};

}  // namespace dpdk
