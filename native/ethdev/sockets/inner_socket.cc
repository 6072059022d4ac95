#include "ethdev/sockets/inner_socket.h"

#include <fcntl.h>
#include <poll.h>

#include <cstdlib>

namespace dpdk {
namespace {

int openPath(const std::string& path) { return open(path.c_str(), O_PATH | O_CLOEXEC); }

std::string pathOf(const OwnedFd& fd) { return text("/proc/self/fd/", fd.get()); }

std::string makeFolder() {
  for (const char* parent : {static_cast<const char*>(getenv("TMPDIR")), "/tmp", "/dev/shm"}) {
    if (!parent || !*parent) continue;
    std::string folder = text(parent, "/node-dpdk-XXXXXX");
    if (mkdtemp(folder.data())) return folder;
  }
  const int error = errno;
  throw Failure(error, "mkdtemp", text("cannot make a temporary folder (", strerror(error), ")"),
                "set TMPDIR to a folder that this user may write to");
}

}  // namespace

// The descriptor only keeps its number until reveal().
InnerSocket::InnerSocket(std::string name, int type)
    : name_(std::move(name)), type_(type), folder_(openPath("/dev/null"), "open") {}

std::string InnerSocket::path() const { return text(pathOf(folder_), "/", name_); }

void InnerSocket::reveal() {
  hide();
  folderPath_ = makeFolder();
  dup3(OwnedFd(openPath(folderPath_), "open").get(), folder_.get(), O_CLOEXEC);
}

void InnerSocket::hide() noexcept {
  if (folderPath_.empty()) return;
  if (const int fd = socket_ ? -1 : openPath(path()); fd >= 0) socket_ = shareFd(fd, "open");
  unlink(path().c_str());
  rmdir(std::exchange(folderPath_, "").c_str());
}

std::string InnerSocket::hiddenPath() const { return socket_ ? pathOf(*socket_) : ""; }

Channel InnerSocket::connect() const {
  if (Channel driver = SocketAddress{hiddenPath(), type_}.connect()) return driver;
  const int error = errno;
  throw Failure(error, "connect", text("cannot reach the driver (", strerror(error), ")"),
                "close the port, and add the device again");
}

InnerListener::InnerListener(const std::string& name, int type) : socket_(name, type) {
  socket_.reveal();
  listener_ = std::make_unique<Listener>(SocketAddress{socket_.path(), type});
  socket_.hide();
}

Channel InnerListener::accept() const {
  awaitFd(fd(), POLLIN, Channel::kPatienceMs);
  if (Channel driver = listener_->accept()) return driver;
  throw Hangup{"the driver has not connected"};
}

}  // namespace dpdk
