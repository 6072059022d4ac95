// Frames with any requests through what finishes them on arrival, the gro node, and a TxBatch with
// any limits. The first part of an input is a Setting, and each of the others a Frame.
#include <rte_bus_vdev.h>

#include "ethdev/tx_batch.h"
#include "graph/nodes/gro_node.h"
#include "mbuf/chain.h"
#include "rig.h"

namespace fuzz {
namespace {

using namespace dpdk;

enum Choice { kUnfinished = 1, kVouchedFor = 2, kAsks = 4, kTagged = 8 };

struct Setting {
  uint8_t requests, l2Length, segmentSize, mbufs, minFrame, offloads;

  TxLimits limits() const {
    TxLimits limits;
    limits.port = 0;
    limits.maxFrame = offloads & 0x80 ? 200 : 1522;
    limits.minFrame += minFrame % 50;
    limits.maxMbufs += mbufs % 16;
    limits.maxTsoMbufs = limits.maxMbufs * (1 + mbufs / 16);
    limits.offloads = offloads & 0x3f;  // from vlanInsert to tcpTso
    return limits;
  }

  void mark(rte_mbuf* packet, unsigned choice) const {
    packet->tso_segsz = segmentSize * (requests & 0x80 ? 8 : 1);
    if (choice & kUnfinished) {
      packet->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_NONE | (requests & 0x10 ? RTE_MBUF_F_RX_LRO : 0) |
                          ((requests & 0x30) == 0x30 ? RTE_MBUF_F_TX_UDP_SEG : 0);
      finishReceived(&packet, 1);
    } else if (choice & kVouchedFor) {
      packet->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    }
    if (choice & kAsks) {
      packet->l2_len = l2Length ? l2Length : Datagram(packet).network;
      packet->ol_flags |= (requests & 3) * RTE_MBUF_F_TX_TCP_CKSUM |
                          (requests & 4 ? RTE_MBUF_F_TX_IP_CKSUM : 0) |
                          (requests & 8 ? RTE_MBUF_F_TX_TCP_SEG : 0);
    }
    if (choice & kTagged)
      packet->ol_flags |= RTE_MBUF_F_RX_VLAN_STRIPPED | (requests & 0x40 ? RTE_MBUF_F_TX_QINQ : 0);
  }
};

Rig* rig;

void checkFrame(const rte_mbuf* frame, const TxLimits& limits) {
  const uint64_t flags = frame->ol_flags;
  const bool segmented = flags & RTE_MBUF_F_TX_TCP_SEG;
  const unsigned headers = frame->l2_len + frame->l3_len + frame->l4_len;
  REQUIRE(bytesOf(frame).size() >= limits.minFrame && !hasEmptySegment(frame));
  REQUIRE(frame->nb_segs <= (segmented ? limits.maxTsoMbufs : limits.maxMbufs));
  REQUIRE((segmented ? headers + frame->tso_segsz : frame->pkt_len) + tagBytes(flags) <=
          limits.maxFrame);
  REQUIRE(!(flags & kStrippedTags) && (limits.offloads || !(flags & kPending)));
  if (flags & kRequests) REQUIRE(headers <= frame->data_len);
  if (segmented)
    REQUIRE((limits.offloads & RTE_ETH_TX_OFFLOAD_TCP_TSO) && headers < frame->pkt_len);
}

void send(rte_mbuf* packet, const TxLimits& limits) {
  const Bytes whole = bytesOf(WithTags(packet).get());
  const bool unchanged = !(packet->ol_flags & kRequests) && !limits.offloads;
  TxBatch batch(limits, 0);
  if (batch.add(packet) != Drop::kNone) {
    REQUIRE(batch.size == 0);
    bytesOf(packet);
    return rte_pktmbuf_free(packet);
  }
  REQUIRE(batch.size > 0 && batch.size <= kMostSegments);
  for (unsigned i = 0; i < batch.size; i++) checkFrame(batch.frames[i], limits);
  // Where the first mbuf is too short for them, WithTags leaves the tags out.
  const Bytes first = bytesOf(batch.frames[0]);
  if (unchanged && first.size() == whole.size() && first.size() > limits.minFrame)
    REQUIRE(batch.size == 1 && first == whole);
  rte_pktmbuf_free_bulk(batch.frames, batch.size);
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  startEal();
  rig = new Rig;
  rig->addSource({1});
  rig->add("gro", {2}, [](auto&) { return std::make_unique<GroNode>(); });
  rig->addSink("out");
  rig->start();
  // Its driver has no tx_pkt_prepare, and so agrees to everything.
  rte_eth_conf conf{};
  REQUIRE(rte_vdev_init("net_null0", "") == 0 && rte_eth_dev_configure(0, 0, 1, &conf) == 0);
  REQUIRE(rte_eth_tx_queue_setup(0, 0, 64, SOCKET_ID_ANY, nullptr) == 0 &&
          rte_eth_dev_start(0) == 0);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::vector<Bytes> parts = partsOf(data, size, 7);
  Setting setting{};
  if (parts.empty()) return 0;
  std::copy_n(parts[0].begin(), std::min(parts[0].size(), sizeof setting),
              reinterpret_cast<uint8_t*>(&setting));
  for (size_t i = 1; i < parts.size(); i++) {
    const Frame frame(parts[i]);
    rte_mbuf* packet = frame.toMbuf(true);
    allowTailroom(packet);
    setting.mark(packet, frame.choice);
    rig->feed(0, packet);
  }
  for (const Rig::Arrival& arrival : rig->walk()) send(arrival.packet, setting.limits());
  REQUIRE(allMbufsAreFree());
  return 0;
}

}  // namespace fuzz
