#include "inspect/packet_filter.h"

#include <pcap/pcap.h>

#include <algorithm>

#include "support/failure.h"

namespace dpdk {
namespace {

// Of a packet in several mbufs, a filter sees this much.
constexpr uint32_t kMostJoined = 16384;

bool jumpsBack(const bpf_insn& step) {
  return step.code == (BPF_JMP | BPF_JA) && static_cast<int32_t>(step.k) < 0;
}

}  // namespace

PacketFilter::PacketFilter(const std::string& expression) {
  if (expression.empty()) return;
  const std::unique_ptr<pcap_t, void (*)(pcap_t*)> pcap(pcap_open_dead(DLT_EN10MB, UINT16_MAX),
                                                        pcap_close);
  if (!pcap) throw std::bad_alloc();
  program_.reset(new bpf_program{}, [](bpf_program* program) {
    pcap_freecode(program);
    delete program;
  });
  // With no netmask, as tcpdump has none for a file, "ip broadcast" means only the limited one.
  if (pcap_compile(pcap.get(), program_.get(), expression.c_str(), 1, 0) < 0) {
    throw Failure(EINVAL, "pcap_compile",
                  text("the filter \"", expression, "\" is wrong: ", pcap_geterr(pcap.get())),
                  "see man pcap-filter");
  }
  // libpcap's code for protochain goes round for ever on some AH headers.
  if (std::any_of(program_->bf_insns, program_->bf_insns + program_->bf_len, jumpsBack)) {
    throw Failure(EINVAL, "pcap_compile",
                  text("the filter \"", expression, "\" has a loop, which could hang an lcore"),
                  "use proto in place of protochain");
  }
}

bool PacketFilter::run(const rte_mbuf* packet) const {
  pcap_pkthdr header{{}, packet->data_len, packet->pkt_len};
  if (likely(packet->nb_segs == 1))
    return pcap_offline_filter(program_.get(), &header, rte_pktmbuf_mtod(packet, const uint8_t*));
  uint8_t joined[kMostJoined];
  header.caplen = std::min(packet->pkt_len, kMostJoined);
  auto* bytes = static_cast<const uint8_t*>(rte_pktmbuf_read(packet, 0, header.caplen, joined));
  return bytes && pcap_offline_filter(program_.get(), &header, bytes);
}

}  // namespace dpdk
