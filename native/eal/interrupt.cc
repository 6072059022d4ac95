#include "eal/interrupt.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>

#include <filesystem>
#include <map>

#include "eal/log.h"
#include "eal/runtime.h"
#include "support/forever.h"

namespace dpdk {
namespace {

using OwnedHandle = std::unique_ptr<rte_intr_handle, void (*)(rte_intr_handle*)>;

OwnedHandle makeHandle(int fd, rte_intr_handle_type type) {
  OwnedHandle handle(rte_intr_instance_alloc(RTE_INTR_INSTANCE_F_PRIVATE), rte_intr_instance_free);
  if (!handle) throw Failure(ENOMEM, "rte_intr_instance_alloc", "cannot allocate a handle");
  rte_intr_fd_set(handle.get(), fd);
  rte_intr_type_set(handle.get(), type);
  return handle;
}

int copyOf(int fd) {
  if (fcntl(fd, F_GETFD) < 0) {
    throw Failure(EBADF, "new Interrupt", text("descriptor ", fd, " is not open"),
                  "pass one from fs.openSync, and close it only afterwards");
  }
  // The kernel limits their nesting, and DPDK panics if that makes it refuse the gate.
  std::error_code ignored;
  if (std::filesystem::read_symlink(text("/proc/self/fd/", fd), ignored) ==
      "anon_inode:[eventpoll]") {
    throw Failure(EINVAL, "new Interrupt", text("descriptor ", fd, " is an epoll instance"),
                  "make an Interrupt for each descriptor in it");
  }
  return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

}  // namespace

// The one descriptor that DPDK's interrupt thread is given, with every Interrupt's behind it. Given
// those directly, it would spin while one stays readable or has hung up, and panic when one is
// closed, is a plain file, or takes the last free descriptor as it rebuilds its own epoll.
class InterruptGate {
 public:
  InterruptGate() : epoll_(epoll_create1(EPOLL_CLOEXEC), "epoll_create1") {
    LogScope().check(rte_intr_callback_register(
                         makeHandle(epoll_.get(), RTE_INTR_HANDLE_EXT).get(),
                         [](void* self) { static_cast<InterruptGate*>(self)->dispatch(); }, this),
                     "rte_intr_callback_register", "cannot register with DPDK's interrupt thread");
  }

  // Returns its id, or 0 with errno set.
  uint64_t add(Interrupt& interrupt, int fd) {
    std::lock_guard lock(mutex_);
    if (!control(EPOLL_CTL_ADD, fd, ++lastId_, 0)) return 0;
    open_[lastId_] = &interrupt;
    return lastId_;
  }

  void unmask(uint64_t id, int fd) { control(EPOLL_CTL_MOD, fd, id, EPOLLIN | EPOLLRDHUP); }

  // No call of its `wake` is under way after this.
  void remove(uint64_t id, int fd) {
    std::lock_guard lock(mutex_);
    control(EPOLL_CTL_DEL, fd, id, 0);
    open_.erase(id);
  }

 private:
  bool control(int operation, int fd, uint64_t id, uint32_t events) {
    epoll_event event{};
    event.events = events | EPOLLONESHOT;
    event.data.u64 = id;
    return epoll_ctl(epoll_.get(), operation, fd, &event) == 0;
  }

  void dispatch() {
    epoll_event events[64];
    const int count = epoll_wait(epoll_.get(), events, std::size(events), 0);
    std::lock_guard lock(mutex_);
    for (int i = 0; i < count; i++) {
      auto entry = open_.find(uint64_t{events[i].data.u64});
      if (entry != open_.end() && !entry->second->fired_.exchange(true)) entry->second->wake_();
    }
  }

  const OwnedFd epoll_;
  std::mutex mutex_;
  std::map<uint64_t, Interrupt*> open_;
  uint64_t lastId_ = 0;
};

Interrupt::Interrupt(int fd, bool uio, std::function<void()> wake)
    : given_(fd),
      fd_(copyOf(fd), "fcntl"),
      handle_(makeHandle(fd_.get(), uio ? RTE_INTR_HANDLE_UIO : RTE_INTR_HANDLE_VDEV)),
      wake_(std::move(wake)) {
  requireRuntime();
  id_ = forever<InterruptGate>().add(*this, fd_.get());
  if (id_ != 0) return;
  const int error = errno;
  throw Failure(
      error, "epoll_ctl",
      text("descriptor ", fd, " cannot be waited for (",
           error == EPERM ? "it is always ready, as a plain file is" : strerror(error), ")"),
      "use a pipe, socket or device that can be polled");
}

Interrupt::~Interrupt() { forever<InterruptGate>().remove(id_, fd_.get()); }

void Interrupt::control(int (*call)(const rte_intr_handle*), const char* operation) {
  LogScope log;
  if (call(handle_.get()) == 0) return;
  log.fail(EIO, operation, text("cannot switch the interrupt of descriptor ", given_),
           "open the UIO device for writing, and check that its driver can mask interrupts");
}

void Interrupt::unmask() { forever<InterruptGate>().unmask(id_, fd_.get()); }

void Interrupt::enable() {
  control(rte_intr_enable, "rte_intr_enable");
  unmask();
}

// It may still fire once, which take() then finds unwanted.
void Interrupt::disable() { control(rte_intr_disable, "rte_intr_disable"); }

void Interrupt::ack() {
  control(rte_intr_ack, "rte_intr_ack");
  unmask();
}

Interrupt::Event Interrupt::take(bool wanted) {
  fired_ = false;
  if (!wanted) return Event::kNone;
  pollfd state{fd_.get(), POLLIN | POLLRDHUP, 0};
  if (poll(&state, 1, 0) <= 0) {
    unmask();
    return Event::kNone;
  }
  if (!(state.revents & (POLLHUP | POLLRDHUP | POLLERR))) return Event::kReadable;
  // What was written before the hang-up comes first.
  int left = 0;
  return ioctl(state.fd, FIONREAD, &left) == 0 && left > 0 ? Event::kReadable : Event::kHungUp;
}

}  // namespace dpdk
