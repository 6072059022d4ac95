#pragma once

#include <cerrno>
#include <cstring>

#include "support/failure.h"

namespace dpdk::kernel {

// For a system call that has just failed.
[[noreturn]] inline void failWithErrno(const char* operation, const std::string& what) {
  const int error = errno;
  const bool full = error == EMFILE || error == ENFILE;
  throw Failure(error, operation, text(what, ": ", std::strerror(error)),
                full ? "close files, or raise the limit with ulimit -n" : "");
}

}  // namespace dpdk::kernel
