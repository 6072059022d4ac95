#include "ring/packet_ring.h"

#include "mbuf/copy.h"
#include "mbuf/input_port.h"
#include "packet/offloads.h"

namespace dpdk {
namespace {

// For frames that have left the ring, and wait in a Tx queue.
constexpr uint32_t kSpareMbufs = 2048;
constexpr uint32_t kMostQueuedMbufs = 16384;

}  // namespace

PacketRing::PacketRing(std::string name, const RingShape& wanted)
    : RingBase(std::move(name),
               {wanted.capacity, sizeof(rte_mbuf*), wanted.producer, wanted.consumer}) {}

PacketRing::~PacketRing() { empty(); }

void PacketRing::release() noexcept {
  empty();
  RingBase::release();
}

void PacketRing::empty() noexcept {
  std::lock_guard lock(copying_);
  for (rte_mbuf* packet; dequeue(&packet, 1);) rte_pktmbuf_free(packet);
  if (auto pool = std::exchange(pool_, nullptr)) pool->close();
}

size_t PacketRing::send(const std::vector<std::string_view>& frames) {
  for (std::string_view frame : frames) {
    if (frame.empty() || frame.size() > kMaxFrame)
      throw Failure(EINVAL, "addon", "wrong frame length");
  }
  const int inputPort = inputPortOffset();
  std::lock_guard lock(copying_);
  requireOpen();
  if (!pool_) {
    pool_ = std::make_shared<Mempool>(MempoolConfig{
        text("the pool of ", label()), std::min(shape.capacity, kMostQueuedMbufs) + kSpareMbufs,
        RTE_MBUF_DEFAULT_DATAROOM, 0, SOCKET_ID_ANY});
  }
  size_t sent = 0;
  for (; sent < frames.size(); sent++) {
    rte_mbuf* packet = copyIn(pool_->raw(), frames[sent]);
    if (!packet) break;
    markInputPort(&packet, 1, inputPort, RTE_MBUF_PORT_INVALID);
    if (rte_ring_enqueue(ring_, packet) == 0) continue;
    rte_pktmbuf_free(packet);
    break;
  }
  if (sent > 0) announce();
  return sent;
}

std::vector<std::vector<uint8_t>> PacketRing::receive(unsigned max) {
  std::lock_guard lock(copying_);
  requireOpen();
  std::vector<std::vector<uint8_t>> frames;
  for (rte_mbuf* packet; frames.size() < max && dequeue(&packet, 1);) {
    std::unique_ptr<rte_mbuf, void (*)(rte_mbuf*)> owned(packet, rte_pktmbuf_free);
    finishChecksums(packet);
    frames.push_back(copyOut(WithTags(packet).get()));
  }
  return frames;
}

}  // namespace dpdk
