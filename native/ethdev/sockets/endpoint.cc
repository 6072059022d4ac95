#include "ethdev/sockets/endpoint.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <filesystem>

namespace dpdk {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMaxPath = sizeof(sockaddr_un::sun_path) - 1;
constexpr int kBacklog = 64;

int openSocket(int type) { return socket(AF_UNIX, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0); }

template <class Call>
bool callAt(Call call, int fd, const SocketAddress& address) {
  sockaddr_un name{};
  name.sun_family = AF_UNIX;
  const size_t length = address.path.copy(name.sun_path + address.abstract, kMaxPath);
  return call(fd, reinterpret_cast<sockaddr*>(&name),
              offsetof(sockaddr_un, sun_path) + length + 1) == 0;
}

// A socket of another type is refused in another way if the file is alive, so whoever listens there
// notices nothing, and may as well be frozen.
bool isLeftBehind(const std::string& path) {
  const OwnedFd trial(openSocket(SOCK_DGRAM), "socket");
  return !callAt(::connect, trial.get(), {path, SOCK_DGRAM}) && errno == ECONNREFUSED;
}

// Keeps two programs that start together from each removing the other's new socket.
SharedFd lockFolderOf(const std::string& file) {
  const int fd = open(fs::path(file).parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (fd < 0) return nullptr;
  for (int i = 0; i < 200 && flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; i++) {
    usleep(1000);
  }
  return shareFd(fd, "open");
}

void removeLeftBehind(const std::string& path) {
  struct stat found;
  if (lstat(path.c_str(), &found) != 0) return;
  if (!S_ISSOCK(found.st_mode)) {
    throw Failure(EEXIST, "bind", text("cannot listen on ", path, ": it exists, and is no socket"),
                  "name another path, or remove that file");
  }
  if (isLeftBehind(path)) unlink(path.c_str());
}

}  // namespace

std::string SocketAddress::key() const {
  if (abstract) return text("@", path);
  std::error_code error;
  const fs::path whole = fs::absolute(path, error);
  const fs::path folder = fs::weakly_canonical(whole.parent_path(), error);
  return error ? path : (folder / whole.filename()).string();
}

Channel SocketAddress::connect() const {
  SharedFd fd = shareFd(openSocket(type), "socket");
  if (callAt(::connect, fd->get(), *this)) return Channel(fd);
  const int error = errno;
  fd.reset();
  errno = error;
  return {};
}

Listener::Listener(const SocketAddress& address)
    : socket_(openSocket(address.type), "socket"), file_(address.abstract ? "" : address.key()) {
  const SharedFd lock = address.abstract ? nullptr : lockFolderOf(file_);
  if (!address.abstract) removeLeftBehind(address.path);
  if (!callAt(bind, fd(), address) || listen(fd(), kBacklog) != 0) {
    const int error = errno;
    throw Failure(error, "bind",
                  text("cannot listen on ", address.path, " (", strerror(error), ")"),
                  error == EADDRINUSE
                      ? "another port or program listens there; close it, or name another socket"
                      : "name a path in a folder that exists and that this user may write to");
  }
  if (!address.abstract) lstat(file_.c_str(), &made_);
}

Listener::~Listener() {
  struct stat found;
  if (file_.empty() || lstat(file_.c_str(), &found) != 0) return;
  if (found.st_dev == made_.st_dev && found.st_ino == made_.st_ino) unlink(file_.c_str());
}

Channel Listener::accept() const {
  const int peer = accept4(fd(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
  if (peer < 0 && (errno == EAGAIN || errno == ECONNABORTED)) return {};
  return Channel(shareFd(peer, "accept"));
}

void Listener::setOwner(uid_t user, gid_t group) const {
  if (file_.empty() || lchown(file_.c_str(), user, group) == 0) return;
  const int error = errno;
  throw Failure(error, "chown", text("cannot give away ", file_, " (", strerror(error), ")"),
                "run as root or with CAP_CHOWN");
}

Endpoint::Endpoint(const SocketAddress& address, bool listens)
    : address_(address), listener_(listens ? std::make_unique<Listener>(address) : nullptr) {
  // The working folder may change before the peer comes.
  std::error_code error;
  const std::string whole = fs::absolute(address.path, error);
  if (!address.abstract && !error && whole.size() <= kMaxPath) address_.path = whole;
}

Channel Endpoint::meet(Attendant& attendant) const {
  for (;;) {
    if (Channel peer = listener_ ? listener_->accept() : address_.connect()) return peer;
    if (listener_) {
      attendant.wait({listener_->fd()});
      continue;
    }
    if (const int error = errno; error != ENOENT && error != ECONNREFUSED && error != EAGAIN) {
      attendant.warn(text("cannot connect to ", address_.path, " (", strerror(error), ")"));
    }
    attendant.wait({}, Attendant::kRetryMs);
  }
}

}  // namespace dpdk
