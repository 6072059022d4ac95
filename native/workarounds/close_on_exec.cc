#include "workarounds/close_on_exec.h"

#include <fcntl.h>
#include <pcap/pcap.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "support/descriptors.h"
#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

void mark(int fd) { fcntl(fd, F_SETFD, FD_CLOEXEC); }

// libpcap has no way to ask for it beforehand.
pcap_t* marked(pcap_t* handle) {
  if (handle) mark(pcap_file(handle) ? fileno(pcap_file(handle)) : pcap_fileno(handle));
  return handle;
}

pcap_dumper_t* openDump(pcap_t* handle, const char* path) {
  pcap_dumper_t* dump = pcap_dump_open(handle, path);
  if (dump) mark(fileno(pcap_dump_file(dump)));
  return dump;
}

void patch() {
  using Path = const char*;
  auto openFile = [](Path path, int flags, mode_t mode) {
    return open(path, flags | O_CLOEXEC, mode);
  };
  auto openAt = [](int at, Path path, int flags, mode_t mode) {
    return openat(at, path, flags | O_CLOEXEC, mode);
  };
  redirectImports(
      "librte_",
      {{"open", +openFile},
       {"open64", +openFile},
       {"openat", +openAt},
       {"openat64", +openAt},
       {"mkstemp64", +[](char* pattern) { return mkostemp(pattern, O_CLOEXEC); }},
       {"memfd_create",
        +[](Path name, unsigned flags) { return memfd_create(name, flags | MFD_CLOEXEC); }},
       {"socket", +[](int domain, int type,
                      int protocol) { return socket(domain, type | SOCK_CLOEXEC, protocol); }},
       {"accept", +[](int fd, sockaddr* peer,
                      socklen_t* size) { return accept4(fd, peer, size, SOCK_CLOEXEC); }},
       {"recvmsg", +[](int fd, msghdr* message,
                       int flags) { return recvmsg(fd, message, flags | MSG_CMSG_CLOEXEC); }},
       {"pipe", +[](int* ends) { return pipe2(ends, O_CLOEXEC); }},
       {"dup", +[](int fd) { return fcntl(fd, F_DUPFD_CLOEXEC, 0); }},
       {"eventfd", +[](unsigned value, int flags) { return eventfd(value, flags | EFD_CLOEXEC); }},
       {"timerfd_create",
        +[](int clock, int flags) { return timerfd_create(clock, flags | TFD_CLOEXEC); }},
       {"epoll_create", +[](int) { return epoll_create1(EPOLL_CLOEXEC); }},
       {"epoll_create1", +[](int) { return epoll_create1(EPOLL_CLOEXEC); }},
       {"pcap_open_offline",
        +[](Path path, char* error) { return marked(pcap_open_offline(path, error)); }},
       {"pcap_open_live",
        +[](Path name, int snap, int promiscuous, int timeout, char* error) {
          return marked(pcap_open_live(name, snap, promiscuous, timeout, error));
        }},
       {"pcap_dump_open", +openDump}},
      Patched::kKeep);
}

}  // namespace

CloseOnExec::CloseOnExec(Span span) : span_(span) {
  if (!applies("close-on-exec")) {
    for (const auto& entry : openDescriptors()) before_.insert(entry.first);
  } else if (span_ == kLoad) {
    patch();
  }
}

CloseOnExec::~CloseOnExec() {
  if (!applies("close-on-exec")) {
    for (const auto& entry : openDescriptors()) {
      if (!before_.count(entry.first)) mark(entry.first);
    }
  } else if (span_ == kLoad) {
    patch();
  }
}

}  // namespace dpdk::workarounds
