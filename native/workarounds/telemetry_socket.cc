#include "workarounds/telemetry_socket.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <atomic>
#include <cstring>
#include <filesystem>
#include <utility>

#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

std::atomic<TelemetryVerdict (*)(std::string_view)> judgeRequest;

// DPDK serves each client on a thread of its own, and writes once for each request that it reads.
thread_local std::shared_ptr<void> permit;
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
    permit.reset();
    auto [granted, refusal] = judgeRequest.load()({static_cast<char*>(buffer), size_t(length)});
    if ((permit = std::move(granted))) return length;
    writeReply(fd, refusal.data(), refusal.size());
  }
}

// Every client's thread would otherwise share strtok's one position.
char* nextToken(char* text, const char* separators) {
  thread_local char* position = nullptr;
  return strtok_r(text, separators, &position);
}

template <class Function>
bool replace(const char* symbol, Function* replacement) {
  return redirectImport("librte_telemetry.so", symbol, reinterpret_cast<void*>(replacement));
}

}  // namespace

bool guardTelemetrySocket(TelemetryVerdict (*judge)(std::string_view)) {
  if (!applies("telemetry-socket")) return false;
  judgeRequest = judge;
  // Not every patch release imports it.
  replace("strtok", nextToken);
  return replace("socket", openSocket) && replace("accept", acceptClient) &&
         replace("bind", bindInTurn) && replace("listen", listenAndEndTurn) &&
         replace("connect", probeSocket) && replace("write", writeReply) &&
         replace("read", readRequest);
}

}  // namespace dpdk::workarounds
