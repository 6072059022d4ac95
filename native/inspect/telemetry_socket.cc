#include "inspect/telemetry_socket.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <optional>
#include <utility>

#include "inspect/telemetry_permit.h"
#include "support/failure.h"
#include "support/imports.h"

namespace dpdk {
namespace {

// DPDK serves each client on a thread of its own, and writes once for each request that it reads.
thread_local std::optional<TelemetryPermit> permit;
thread_local int lockedFolder = -1;

// A child that inherited the listening socket would make it seem alive after this process.
int openSocket(int domain, int type, int protocol) {
  const int fd = socket(domain, type | SOCK_CLOEXEC, protocol);
  // The file takes its mode from the socket.
  if (fd >= 0) fchmod(fd, S_IRUSR | S_IWUSR);
  return fd;
}

int acceptClient(int fd, sockaddr* address, socklen_t* size) {
  // DPDK stops listening for good after one failure, even for want of descriptors.
  for (;; usleep(100'000)) {
    const int client = accept4(fd, address, size, SOCK_CLOEXEC);
    if (client >= 0 || errno == EBADF || errno == EINVAL || errno == ENOTSOCK) return client;
  }
}

// Between its bind and its listen a socket looks abandoned, and another program would replace it.
int bindInTurn(int fd, const sockaddr* address, socklen_t size) {
  if (lockedFolder < 0) {
    const std::filesystem::path path = reinterpret_cast<const sockaddr_un*>(address)->sun_path;
    lockedFolder = open(path.parent_path().c_str(), O_RDONLY | O_CLOEXEC);
    for (int tries = 0; lockedFolder >= 0 && tries < 200; tries++, usleep(10'000)) {
      if (flock(lockedFolder, LOCK_EX | LOCK_NB) == 0) break;
    }
  }
  return bind(fd, address, size);
}

int listenAndEndTurn(int fd, int) {
  const int result = listen(fd, SOMAXCONN);
  if (lockedFolder >= 0) close(std::exchange(lockedFolder, -1));
  return result;
}

// DPDK connects only to see whether a socket is taken, and must not wait for a suspended program.
int probeSocket(int fd, const sockaddr* address, socklen_t size) {
  const int flags = fcntl(fd, F_GETFL);
  fcntl(fd, F_SETFL, flags | O_NONBLOCK);
  const bool taken = connect(fd, address, size) == 0 || errno == EAGAIN;
  fcntl(fd, F_SETFL, flags);
  return taken ? 0 : -1;
}

// It reports no failure: DPDK would print it, and 22.11 would lose one of its ten places for
// clients. The next read notices a client that has gone.
ssize_t writeReply(int fd, const void* reply, size_t size) {
  permit.reset();
  while (send(fd, reply, size, MSG_NOSIGNAL) < 0 && errno == EINTR) {
  }
  return size;
}

ssize_t readRequest(int fd, void* buffer, size_t size) {
  for (;;) {
    const ssize_t length = read(fd, buffer, size);
    if (length < 0 && errno == EINTR) continue;
    if (length <= 0) return length;
    if (permit.emplace(std::string_view(static_cast<char*>(buffer), length)).granted()) {
      return length;
    }
    const std::string refusal = permit->refusal();
    writeReply(fd, refusal.data(), refusal.size());
  }
}

// Every client's thread would otherwise share strtok's one position.
char* nextToken(char* text, const char* separators) {
  thread_local char* position = nullptr;
  return strtok_r(text, separators, &position);
}

template <class Function>
void replace(const char* symbol, Function* replacement) {
  if (redirectImport("librte_telemetry.so", symbol, reinterpret_cast<void*>(replacement))) return;
  throw Failure(ENOTSUP, "Eal.init",
                text("this DPDK's telemetry cannot be made safe, as it does not import ", symbol),
                "start without telemetry");
}

}  // namespace

void guardTelemetrySocket() {
  replace("socket", openSocket);
  replace("accept", acceptClient);
  replace("bind", bindInTurn);
  replace("listen", listenAndEndTurn);
  replace("connect", probeSocket);
  replace("write", writeReply);
  replace("read", readRequest);
  // Later releases may not use it.
  redirectImport("librte_telemetry.so", "strtok", reinterpret_cast<void*>(nextToken));
}

}  // namespace dpdk
