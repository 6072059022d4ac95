#pragma once

#include <rte_mbuf.h>

#include <atomic>
#include <vector>

#include "workarounds/af_packet_sockets.h"

namespace dpdk {

// The bursts of one queue of net_af_packet, on the socket that the driver made for it.
class PacketSocket {
 public:
  struct Settings {
    uint16_t port = 0;
    unsigned interface = 0;
    rte_mempool* pool = nullptr;
    bool stripsVlan = false;
    int timestampOffset = -1;
    uint64_t timestampFlag = 0;
  };

  // Each side is written by its queue's one user.
  struct alignas(RTE_CACHE_LINE_SIZE) Counters {
    std::atomic<uint64_t> packets{0}, bytes{0}, errors{0}, missed{0}, noMbuf{0};
  };

  PacketSocket(workarounds::BareSocket socket, const Settings& settings);
  ~PacketSocket();
  PacketSocket(const PacketSocket&) = delete;

  bool mapped() const { return ring_ != nullptr; }
  uint16_t receive(rte_mbuf** packets, uint16_t max) noexcept;
  uint16_t send(rte_mbuf** packets, uint16_t count) noexcept;

  Counters rx, tx;

 private:
  size_t ringSize() const { return size_t{shape_.tp_block_size} * shape_.tp_block_nr; }
  tpacket2_hdr& slot() const;
  char* takeCopy(uint32_t length);
  rte_mbuf* read(tpacket2_hdr& slot, uint32_t status);

  const int fd_;
  const tpacket_req shape_;
  const Settings& settings_;
  char* ring_;
  uint32_t next_ = 0;
  std::vector<char> longFrame_;
};

}  // namespace dpdk
