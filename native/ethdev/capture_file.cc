#include "ethdev/capture_file.h"

#include <pcap/pcap.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "support/failure.h"

namespace dpdk {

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
  if (!file) throw refuse(errno == EMFILE ? EMFILE : EINVAL, error, needsCapture);
  if (int link = pcap_datalink(file.get()); link != DLT_EN10MB) {
    throw refuse(EINVAL, text("its link type is ", pcap_datalink_val_to_description_or_dlt(link)),
                 needsCapture);
  }

  CaptureSummary summary;
  if (!looped) return summary;
  pcap_pkthdr* header;
  const u_char* data;
  int result;
  while ((result = pcap_next_ex(file.get(), &header, &data)) == 1) {
    summary.packets++;
    summary.longest = std::max(summary.longest, header->caplen);
  }
  if (result == PCAP_ERROR) throw refuse(EINVAL, pcap_geterr(file.get()), "use a complete file");
  if (summary.packets == 0) {
    throw refuse(EINVAL, "it has no packets to repeat", "add packets, or leave out infinite_rx");
  }
  return summary;
}

}  // namespace dpdk
