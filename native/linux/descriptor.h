#pragma once

#include <unistd.h>

#include <cstring>
#include <utility>

#include "support/failure.h"

namespace dpdk::kernel {

// For a system call that has just failed.
[[noreturn]] inline void failWithErrno(const char* operation, const std::string& what) {
  const int error = errno;
  const bool full = error == EMFILE || error == ENFILE;
  throw Failure(error, operation, text(what, ": ", std::strerror(error)),
                full ? "close files, or raise the limit with ulimit -n" : "");
}

class Descriptor {
 public:
  // Takes the result of the call that makes it, and throws if that failed.
  Descriptor(int result, const char* operation) : fd_(result) {
    if (fd_ < 0) failWithErrno(operation, "cannot open a descriptor");
  }
  Descriptor(const Descriptor&) = delete;
  ~Descriptor() { close(fd_); }

  int get() const { return fd_; }

 private:
  const int fd_;
};

}  // namespace dpdk::kernel
