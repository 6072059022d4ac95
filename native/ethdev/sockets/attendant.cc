#include "ethdev/sockets/attendant.h"

#include <poll.h>
#include <pthread.h>
#include <rte_log.h>
#include <sys/eventfd.h>

#include "ethdev/sockets/channel.h"

namespace dpdk {

Attendant::Attendant(std::string subject)
    : subject_(std::move(subject)), bell_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd") {}

void Attendant::start(std::function<void()> round) {
  if (thread_.joinable()) return;
  stopping_ = false;
  thread_ = std::thread([this, round = std::move(round)] { run(round); });
}

void Attendant::run(const std::function<void()>& round) {
  pthread_setname_np(pthread_self(), "dpdk-peer");
  try {
    while (!stopping_ && !abandoned_) {
      try {
        round();
        continue;
      } catch (const Hangup& hangup) {
        if (!hangup.reason.empty()) warn(hangup.reason);
      } catch (const std::exception& error) {
        warn(error.what());
      }
      wait({}, kRetryMs);
    }
  } catch (const Stopped&) {
  }
}

void Attendant::stop() noexcept {
  if (!thread_.joinable()) return;
  stopping_ = true;
  wake();
  thread_.join();
}

void Attendant::abandon() noexcept {
  abandoned_ = true;
  if (thread_.joinable()) thread_.detach();
}

void Attendant::wake() noexcept { eventfd_write(bell_.get(), 1); }

int Attendant::wait(const std::vector<int>& fds, int limitMs) {
  std::vector<pollfd> watched;
  for (int fd : fds) watched.push_back({fd, POLLIN, 0});
  watched.push_back({bell_.get(), POLLIN, 0});
  if (!stopping_) poll(watched.data(), watched.size(), limitMs);
  eventfd_t rings;
  if (watched.back().revents) eventfd_read(bell_.get(), &rings);
  if (stopping_) throw Stopped{};
  for (size_t i = 0; i < fds.size(); i++) {
    if (watched[i].revents) return fds[i];
  }
  return -1;
}

void Attendant::warn(const std::string& line) {
  if (std::exchange(warning_, line) == line) return;
  rte_log(RTE_LOG_WARNING, RTE_LOGTYPE_EAL, "%s: %s\n", subject_.c_str(), line.c_str());
}

}  // namespace dpdk
