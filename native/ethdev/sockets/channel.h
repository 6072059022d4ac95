// A connected Unix socket that carries messages with descriptors.
#pragma once

#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "support/owned_fd.h"

namespace dpdk {

using SharedFd = std::shared_ptr<OwnedFd>;

// Takes the result of the system call `operation`, and throws if that failed.
inline SharedFd shareFd(int fd, const char* operation) {
  return std::make_shared<OwnedFd>(fd, operation);
}

// Whether one of poll's `events` came in time.
bool awaitFd(int fd, short events, int limitMs);

struct Message {
  std::string bytes;
  std::vector<SharedFd> fds;

  // What lies beyond the end reads as zero.
  template <class T>
  T get(size_t offset) const {
    T value{};
    if (offset + sizeof value <= bytes.size()) std::memcpy(&value, &bytes[offset], sizeof value);
    return value;
  }
  template <class T>
  Message& set(size_t offset, const T& value) {
    bytes.replace(offset, sizeof value, reinterpret_cast<const char*>(&value), sizeof value);
    return *this;
  }
};

// The other end has left, has broken its protocol or has taken too long.
struct Hangup {
  // For the log. Empty when it has merely left.
  std::string reason;
};

class Channel {
 public:
  static constexpr int kNoLimit = -1;
  // For a driver's thread, and for the rest of a message that has begun.
  static constexpr int kPatienceMs = 10000;

  Channel() = default;
  explicit Channel(SharedFd fd) : fd_(std::move(fd)) {}

  explicit operator bool() const { return fd_ != nullptr; }
  int fd() const { return fd_ ? fd_->get() : -1; }
  bool readable() const;

  // These two throw Hangup.
  void send(const Message& message, int limitMs = kPatienceMs) const;
  Message receive(size_t size) const;

  // Hangs up, and waits until the other end has done so too.
  void finish() noexcept;

 private:
  SharedFd fd_;
};

}  // namespace dpdk
