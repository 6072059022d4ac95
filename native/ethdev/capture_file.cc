#include "ethdev/capture_file.h"

#include <pcap/pcap.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "support/failure.h"

namespace dpdk {
namespace {

// The most that Node.js reads of a file at once.
constexpr off_t kLargestCopied = INT32_MAX;
constexpr uint64_t kRecordHeader = 16;

}  // namespace

CaptureSummary inspectCapture(const std::string& path, bool looped) {
  auto refuse = [&](int code, const std::string& cause, const char* remedy) {
    return Failure(code, "pcap_open_offline", text("capture file ", path, ": ", cause), remedy);
  };
  const char* needsCapture = "give rx_pcap a pcap or pcapng file of Ethernet frames";

  struct stat status;
  if (stat(path.c_str(), &status) < 0) {
    int error = errno;
    throw refuse(error, strerror(error), "check the path given to rx_pcap");
  }
  // Reading a pipe would block an lcore, which then could not be stopped.
  if (!S_ISREG(status.st_mode)) throw refuse(EINVAL, "not a regular file", needsCapture);

  char error[PCAP_ERRBUF_SIZE];
  errno = 0;
  std::unique_ptr<pcap_t, void (*)(pcap_t*)> file(pcap_open_offline(path.c_str(), error),
                                                  pcap_close);
  if (!file && errno == EMFILE) throw refuse(EMFILE, error, needsCapture);
  CaptureSummary summary;
  if (!file) {
    summary.refusal = {error, needsCapture};
    return summary;
  }
  if (int link = pcap_datalink(file.get()); link != DLT_EN10MB) {
    summary.refusal = {text("its link type is ", pcap_datalink_val_to_description_or_dlt(link)),
                       needsCapture};
    return summary;
  }
  summary.exact = true;
  if (!looped && status.st_size > kLargestCopied) return summary;

  pcap_pkthdr* header;
  const u_char* data;
  int result;
  uint64_t classicSize = sizeof(pcap_file_header);
  while ((result = pcap_next_ex(file.get(), &header, &data)) == 1) {
    summary.packets++;
    summary.longest = std::max(summary.longest, header->caplen);
    classicSize += kRecordHeader + header->caplen;
  }
  // A packet that is longer than the snap length is an error in pcapng, and is cut in pcap.
  const bool classic = pcap_major_version(file.get()) >= PCAP_VERSION_MAJOR;
  summary.exact = result != PCAP_ERROR && (!classic || classicSize == uint64_t(status.st_size));
  if (result == PCAP_ERROR && looped)
    summary.refusal = {pcap_geterr(file.get()), "use a complete file"};
  return summary;
}

}  // namespace dpdk
