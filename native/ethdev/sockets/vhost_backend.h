// The real backend of a virtio_user port, which may be absent, slow or frozen. One thread talks to
// it, and the others wait for that thread for a second at most.
#pragma once

#include <condition_variable>

#include "ethdev/sockets/virtio_layout.h"

namespace dpdk::vhost_user {

class Backend : public std::enable_shared_from_this<Backend> {
 public:
  Backend(const std::string& name, const SocketAddress& address, bool listens);

  // Returns the features of a backend that is there to be asked. When one has left in the middle of
  // serving, `renew` must offer fresh rings, or return false to be called again.
  std::optional<uint64_t> open(std::function<bool()> renew);
  // The thread stays for as long as a backend has rings.
  void close() noexcept;

  bool serving() const { return serving_; }
  // For rings that no backend has had.
  void offer(Layout layout);
  void awaitServing();
  void changeMemory(const Message& table);
  // Returns false if the backend has not let go of the rings in time.
  bool withdraw();
  // Keeps something until it has.
  void keepWhileShared(std::shared_ptr<void> object);

 private:
  void round();
  void greet();
  void serve();
  void attach(const Layout& layout);
  void detach(const Layout& layout);
  void letGo();
  void tell(const Message& message) { peer_.send(message, Channel::kNoLimit); }
  Message call(const Message& message);
  // Throws Hangup when the backend leaves.
  void idle();
  template <class Change>
  void publish(Change change);
  template <class Condition>
  bool awaitBriefly(Condition condition);

  std::unique_ptr<Endpoint> endpoint_;
  std::function<bool()> renew_;
  // The attendant's.
  Channel peer_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<uint64_t> features_;
  std::optional<Layout> offered_;
  std::optional<Message> newMemory_;
  // Goes up with each offer and each withdrawal.
  uint64_t turn_ = 0;
  bool present_ = false, sharing_ = false, spoilt_ = false, refused_ = false, closed_ = false;
  std::atomic<bool> serving_{false};
  std::vector<std::shared_ptr<void>> kept_;
  Attendant attendant_;
};

}  // namespace dpdk::vhost_user
