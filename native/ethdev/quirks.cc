#include "ethdev/quirks.h"

#include <fcntl.h>

#include <csignal>
#include <filesystem>

namespace dpdk {

void containTapDriver() {
  // When the queue of real-time signals overflows the kernel sends SIGIO, fatal by default.
  struct sigaction action {};
  if (sigaction(SIGIO, nullptr, &action) == 0 && action.sa_handler == SIG_DFL) {
    action.sa_handler = [](int) {};
    action.sa_flags = SA_RESTART;
    sigaction(SIGIO, &action, nullptr);
  }

  // A child that inherited a queue would keep the interface alive and swallow its packets.
  namespace fs = std::filesystem;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator("/proc/self/fd", ignored)) {
    if (fs::read_symlink(entry, ignored) == "/dev/net/tun") {
      fcntl(std::stoi(entry.path().filename()), F_SETFD, FD_CLOEXEC);
    }
  }
}

}  // namespace dpdk
