#pragma once

#include <rte_mbuf.h>

#include <memory>
#include <string>

struct bpf_program;

namespace dpdk {

// A tcpdump expression for Ethernet frames, compiled and run by libpcap. An empty one matches all.
class PacketFilter {
 public:
  // Blocks while it resolves host names.
  explicit PacketFilter(const std::string& expression);

  bool matches(const rte_mbuf* packet) const { return !program_ || run(packet); }

 private:
  bool run(const rte_mbuf* packet) const;

  std::shared_ptr<bpf_program> program_;
};

}  // namespace dpdk
