#include "ethdev/device_namespace.h"

#include <fcntl.h>
#include <sched.h>

#include <future>
#include <map>
#include <memory>
#include <mutex>

#include "support/forever.h"

namespace dpdk {
namespace {

struct Namespaces {
  std::mutex mutex;
  std::map<std::string, std::unique_ptr<OwnedFd>> byDevice;
};

int openOwnNamespace() { return open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC); }

[[noreturn]] void fail(const char* operation, const char* verb) {
  const int error = errno;
  throw Failure(error, operation,
                text("cannot ", verb, " a network namespace (", strerror(error), ")"),
                "run as root, with CAP_SYS_ADMIN and CAP_NET_ADMIN");
}

}  // namespace

int makeDeviceNamespace(const std::string& device) {
  // On a thread that then ends, so that no other is left in it.
  auto made = std::async(std::launch::async, [] {
                if (unshare(CLONE_NEWNET) != 0) fail("unshare", "make");
                return std::make_unique<OwnedFd>(openOwnNamespace(), "open");
              }).get();
  auto& all = forever<Namespaces>();
  std::lock_guard lock(all.mutex);
  return (all.byDevice[device] = std::move(made))->get();
}

void forgetDeviceNamespace(const std::string& device) noexcept {
  auto& all = forever<Namespaces>();
  std::lock_guard lock(all.mutex);
  all.byDevice.erase(device);
}

InDeviceNamespace::InDeviceNamespace(const std::string& device) {
  auto& all = forever<Namespaces>();
  std::lock_guard lock(all.mutex);
  auto found = all.byDevice.find(device);
  if (found == all.byDevice.end()) return;
  home_.emplace(openOwnNamespace(), "open");
  // Going home first shows that the thread will be allowed back.
  for (int fd : {home_->get(), found->second->get()}) {
    if (setns(fd, CLONE_NEWNET) != 0) fail("setns", "enter");
  }
}

InDeviceNamespace::~InDeviceNamespace() {
  if (home_) setns(home_->get(), CLONE_NEWNET);
}

}  // namespace dpdk
