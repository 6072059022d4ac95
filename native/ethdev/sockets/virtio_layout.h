// What a vhost-user backend must be told to serve a virtio driver, and who takes note of it.
#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "ethdev/sockets/inner_socket.h"
#include "ethdev/sockets/vhost_user.h"

namespace dpdk::vhost_user {

// The addresses are those of this process.
struct Ring {
  uint32_t size = 0, base = 0;
  RingAddresses at{};
  SharedFd kick, call;
};

struct Layout {
  uint64_t features = 0;
  std::optional<Message> memory;
  // An even index receives, and the next one sends.
  std::map<uint32_t, Ring> rings;

  // The frames that the backend has not taken. Nobody may be using the rings.
  uint64_t unsent() const;
  // Makes every buffer in the rings empty, so that a backend can begin no further copy.
  void withdrawBuffers() const;
};

// Stands in for a backend that is always there and answers at once.
class LayoutRecorder {
 public:
  // `memoryChanged` is called, on any thread, with each new table of memory.
  LayoutRecorder(const std::string& name, uint64_t features,
                 std::function<void(const Message&)> memoryChanged);

  std::string path() const { return inner_.path(); }
  // As of all that the driver has said so far.
  Layout layout();

 private:
  void catchUp();
  void record(const Message& message);

  const InnerListener inner_;
  const uint64_t features_;
  const std::function<void(const Message&)> memoryChanged_;
  std::mutex mutex_;
  Channel driver_;
  Layout layout_;
  Attendant attendant_;
};

}  // namespace dpdk::vhost_user
