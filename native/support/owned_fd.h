#pragma once

#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "support/failure.h"

namespace dpdk {

class OwnedFd {
 public:
  // Takes the result of the system call `operation`, and throws if that failed.
  OwnedFd(int fd, const char* operation) : fd_(fd) {
    if (fd >= 0) return;
    const int error = errno;
    throw Failure(error, operation, text("cannot open a descriptor (", strerror(error), ")"),
                  "raise the limit on open files (ulimit -n)");
  }
  ~OwnedFd() { close(fd_); }
  OwnedFd(const OwnedFd&) = delete;

  int get() const { return fd_; }

 private:
  const int fd_;
};

}  // namespace dpdk
