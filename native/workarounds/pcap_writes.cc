#include "workarounds/pcap_writes.h"

#include <fcntl.h>
#include <pcap/pcap.h>
#include <rte_log.h>
#include <stdio_ext.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <map>
#include <shared_mutex>
#include <string>
#include <utility>

#include "support/forever.h"
#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

constexpr uint64_t kRecordHeader = 16;

struct Dump {
  std::string path;
  std::shared_ptr<Unwritten> unwritten;
  off_t whole;  // where the last burst that was written ends
  bool failing = false;
};

struct Dumps {
  std::shared_mutex mutex;
  std::map<pcap_dumper_t*, Dump> open;
};

thread_local std::weak_ptr<Unwritten> next;
// The driver flushes at the end of each burst.
thread_local uint64_t burstPackets, burstBytes, cutPackets, cutBytes;

void logFailure(const char* path, int error) {
  rte_log(RTE_LOG_ERR, RTE_LOGTYPE_USER1, "net_pcap cannot write to %s: %s\n", path,
          strerror(error));
}

pcap_dumper_t* openDump(pcap_t* handle, const char* path) {
  pcap_dumper_t* dump = pcap_dump_open(handle, path);
  if (!dump) return nullptr;
  fcntl(fileno(pcap_dump_file(dump)), F_SETFD, FD_CLOEXEC);
  if (pcap_dump_flush(dump) != 0) {
    logFailure(path, errno);
    pcap_dump_close(dump);
    return nullptr;
  }
  auto& dumps = forever<Dumps>();
  std::lock_guard lock(dumps.mutex);
  dumps.open[dump] = {path, next.lock(), sizeof(pcap_file_header)};
  return dump;
}

void writeRecord(u_char* dump, const pcap_pkthdr* header, const u_char* data) {
  // The driver has cut a long chain short.
  if (header->caplen < header->len) {
    cutPackets++;
    cutBytes += header->caplen;
    return;
  }
  burstPackets++;
  burstBytes += header->caplen;
  pcap_dump(dump, header, data);
}

int flushDump(pcap_dumper_t* handle) {
  const uint64_t packets = std::exchange(burstPackets, 0), bytes = std::exchange(burstBytes, 0);
  FILE* file = pcap_dump_file(handle);
  const bool failed = ferror(file) || fflush(file) != 0;
  const int error = errno;
  auto& dumps = forever<Dumps>();
  std::shared_lock lock(dumps.mutex);
  Dump& dump = dumps.open.at(handle);
  auto count = [&](uint64_t morePackets, uint64_t moreBytes) {
    if (dump.unwritten) dump.unwritten->packets += morePackets, dump.unwritten->bytes += moreBytes;
  };
  if (cutPackets > 0) count(std::exchange(cutPackets, 0), std::exchange(cutBytes, 0));
  if (std::exchange(dump.failing, failed) != failed && failed) logFailure(dump.path.c_str(), error);
  if (!failed) {
    dump.whole += packets * kRecordHeader + bytes;
    return 0;
  }
  __fpurge(file);
  clearerr(file);
  if (ftruncate(fileno(file), dump.whole) == 0) fseeko(file, dump.whole, SEEK_SET);
  count(packets, bytes);
  return PCAP_ERROR;
}

void closeDump(pcap_dumper_t* dump) {
  auto& dumps = forever<Dumps>();
  std::lock_guard lock(dumps.mutex);
  dumps.open.erase(dump);
  pcap_dump_close(dump);
}

}  // namespace

void countUnwritten(std::shared_ptr<Unwritten> counters) {
  [[maybe_unused]] static const bool once =
      applies("pcap-writes") &&
      redirectImports("librte_net_pcap.so", {{"pcap_dump_open", openDump},
                                             {"pcap_dump", writeRecord},
                                             {"pcap_dump_flush", flushDump},
                                             {"pcap_dump_close", closeDump}});
  next = counters;
}

}  // namespace dpdk::workarounds
