#include "ethdev/drivers/packet_socket.h"

#include <rte_ether.h>
#include <rte_hash_crc.h>
#include <rte_ip.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstring>

#include "mbuf/copy.h"

namespace dpdk {
namespace {

// struct virtio_net_hdr, whose header in Linux is not valid C++.
struct Unfinished {
  static constexpr uint8_t kNeedsChecksum = 1, kUdpSegments = 5;
  uint8_t flags, segmentation;
  uint16_t headerLength, segmentSize, checksumStart, checksumOffset;
};

// For the frames that are longer than a slot of the ring: some sixty of the longest.
constexpr int kCopyBytes = 4 << 20;
// A burst of long frames must leave mbufs for the segments that are made of them.
constexpr uint64_t kBurstBytes = 512 << 10;
constexpr uint16_t kSctpChecksumOffset = 8;
constexpr size_t kAddresses = 2 * RTE_ETHER_ADDR_LEN;

void setBuffer(int fd, int forced, int plain, int bytes) {
  if (setsockopt(fd, SOL_SOCKET, forced, &bytes, sizeof bytes) == 0) return;
  setsockopt(fd, SOL_SOCKET, plain, &bytes, sizeof bytes);
}

void add(std::atomic<uint64_t>& counter, uint64_t more) {
  counter.fetch_add(more, std::memory_order_relaxed);
}

// As the NIC would have, had the frame met one.
void finishChecksum(char* frame, uint32_t length, const Unfinished& left) {
  const bool sctp = left.checksumOffset == kSctpChecksumOffset;
  if (left.checksumStart + left.checksumOffset + (sctp ? 4u : 2u) > length) return;
  char* start = frame + left.checksumStart;
  const uint32_t size = length - left.checksumStart;
  if (sctp) {
    const uint32_t crc = rte_cpu_to_le_32(~rte_hash_crc(start, size, UINT32_MAX));
    std::memcpy(start + left.checksumOffset, &crc, sizeof crc);
    return;
  }
  uint16_t sum = ~rte_raw_cksum(start, size);
  if (sum == 0) sum = UINT16_MAX;
  std::memcpy(start + left.checksumOffset, &sum, sizeof sum);
}

// The messages of one call of sendmmsg.
class Batch {
 public:
  static constexpr unsigned kFrames = 64, kPieces = 1024;

  // Returns false when there is no room for it.
  bool add(const rte_mbuf* packet) {
    if (size == kFrames || used_ + packet->nb_segs + 3 > kPieces) return false;
    const unsigned first = used_;
    pieces_[used_++] = {&finished_, sizeof finished_};
    size_t skip = 0;
    if (packet->ol_flags & RTE_MBUF_F_TX_VLAN) {
      tags_[size] = rte_cpu_to_be_32(uint32_t{RTE_ETHER_TYPE_VLAN} << 16 | packet->vlan_tci);
      skip = std::min<size_t>(kAddresses, packet->data_len);
      pieces_[used_++] = {rte_pktmbuf_mtod(packet, char*), skip};
      pieces_[used_++] = {&tags_[size], sizeof tags_[size]};
    }
    for (; packet; packet = packet->next, skip = 0) {
      pieces_[used_++] = {rte_pktmbuf_mtod(packet, char*) + skip, packet->data_len - skip};
    }
    messages[size] = {};
    messages[size].msg_hdr.msg_iov = pieces_ + first;
    messages[size++].msg_hdr.msg_iovlen = used_ - first;
    return true;
  }

  mmsghdr messages[kFrames];
  unsigned size = 0;

 private:
  Unfinished finished_{};
  iovec pieces_[kPieces];
  uint32_t tags_[kFrames];
  unsigned used_ = 0;
};

}  // namespace

PacketSocket::PacketSocket(workarounds::BareSocket socket, const Settings& settings)
    : fd_(socket.fd),
      shape_(socket.ring),
      settings_(settings),
      longFrame_(sizeof(Unfinished) + UINT16_MAX) {
  void* ring = mmap(nullptr, ringSize(), PROT_READ | PROT_WRITE, MAP_SHARED, fd_, 0);
  ring_ = ring == MAP_FAILED ? nullptr : static_cast<char*>(ring);
  const int on = 1;
  setsockopt(fd_, SOL_PACKET, PACKET_COPY_THRESH, &on, sizeof on);
  setBuffer(fd_, SO_RCVBUFFORCE, SO_RCVBUF, kCopyBytes);
  setBuffer(fd_, SO_SNDBUFFORCE, SO_SNDBUF, std::min<size_t>(ringSize() / 2, 1 << 28));
}

PacketSocket::~PacketSocket() {
  if (ring_) munmap(ring_, ringSize());
}

tpacket2_hdr& PacketSocket::slot() const {
  const uint32_t inBlock = shape_.tp_block_size / shape_.tp_frame_size;
  return *reinterpret_cast<tpacket2_hdr*>(ring_ + size_t{next_ / inBlock} * shape_.tp_block_size +
                                          next_ % inBlock * shape_.tp_frame_size);
}

// The whole of a frame that its slot could not hold, which waits in the socket's own queue.
char* PacketSocket::takeCopy(uint32_t length) {
  auto take = [&] { return recv(fd_, longFrame_.data(), longFrame_.size(), MSG_DONTWAIT); };
  ssize_t size = take();
  // An interface that was down has left its error on the socket.
  if (size < 0 && errno == ENETDOWN) size = take();
  return size == ssize_t(sizeof(Unfinished) + length) ? &longFrame_[sizeof(Unfinished)] : nullptr;
}

// Null for a frame that is lost, and counted.
rte_mbuf* PacketSocket::read(tpacket2_hdr& slot, uint32_t status) {
  char* const base = reinterpret_cast<char*>(&slot);
  const uint32_t length = slot.tp_len;
  char* frame = status & TP_STATUS_COPY     ? takeCopy(length)
                : slot.tp_snaplen == length ? base + slot.tp_mac
                                            : nullptr;
  // The socket heard every interface until the driver bound it.
  const auto* from = reinterpret_cast<sockaddr_ll*>(base + TPACKET_ALIGN(sizeof slot));
  if (unsigned(from->sll_ifindex) != settings_.interface) return nullptr;
  const bool tagged = status & TP_STATUS_VLAN_VALID;
  if (length < RTE_ETHER_HDR_LEN || length + (tagged ? RTE_VLAN_HLEN : 0) > UINT16_MAX) {
    return add(rx.errors, 1), nullptr;
  }
  if (!frame) return add(rx.missed, 1), nullptr;

  Unfinished left;
  std::memcpy(&left, frame - sizeof left, sizeof left);
  if (left.flags & Unfinished::kNeedsChecksum && !left.segmentation)
    finishChecksum(frame, length, left);

  // Linux has taken the outer tag out. It goes back where the virtio header was.
  const uint16_t tagType =
      status & TP_STATUS_VLAN_TPID_VALID ? slot.tp_vlan_tpid : RTE_ETHER_TYPE_VLAN;
  const bool strips = tagged && settings_.stripsVlan && tagType == RTE_ETHER_TYPE_VLAN;
  const size_t back = tagged && !strips ? RTE_VLAN_HLEN : 0;
  if (back) {
    const uint32_t tag = rte_cpu_to_be_32(uint32_t{tagType} << 16 | slot.tp_vlan_tci);
    std::memmove(frame - back, frame, kAddresses);
    std::memcpy(frame - back + kAddresses, &tag, sizeof tag);
  }

  rte_mbuf* packet = copyIn(settings_.pool, {frame - back, length + back});
  if (!packet) return add(rx.noMbuf, 1), add(rx.missed, 1), nullptr;
  packet->port = settings_.port;
  if (strips) {
    packet->vlan_tci = slot.tp_vlan_tci;
    packet->ol_flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
  }
  if (left.segmentation) {
    packet->tso_segsz = left.segmentSize;
    packet->ol_flags |= RTE_MBUF_F_RX_LRO | RTE_MBUF_F_RX_L4_CKSUM_NONE;
    if (left.segmentation == Unfinished::kUdpSegments) packet->ol_flags |= RTE_MBUF_F_TX_UDP_SEG;
  }
  if (settings_.timestampFlag) {
    *RTE_MBUF_DYNFIELD(packet, settings_.timestampOffset, uint64_t*) =
        slot.tp_sec * uint64_t{1'000'000'000} + slot.tp_nsec;
    packet->ol_flags |= settings_.timestampFlag;
  }
  return packet;
}

uint16_t PacketSocket::receive(rte_mbuf** packets, uint16_t max) noexcept {
  uint16_t count = 0;
  uint64_t bytes = 0;
  for (uint32_t looks = 0; count < max && bytes < kBurstBytes && looks < shape_.tp_frame_nr;
       looks++) {
    tpacket2_hdr& ready = slot();
    const uint32_t status = __atomic_load_n(&ready.tp_status, __ATOMIC_ACQUIRE);
    if (!(status & TP_STATUS_USER)) break;
    // Frames wait in the ring while the pool is dry.
    rte_mbuf* trial = rte_mbuf_raw_alloc(settings_.pool);
    if (!trial) {
      add(rx.noMbuf, 1);
      break;
    }
    rte_mbuf_raw_free(trial);
    if (rte_mbuf* packet = read(ready, status)) {
      bytes += packet->pkt_len;
      packets[count++] = packet;
    }
    __atomic_store_n(&ready.tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
    if (++next_ == shape_.tp_frame_nr) next_ = 0;
  }
  if (count > 0) add(rx.packets, count), add(rx.bytes, bytes);
  return count;
}

uint16_t PacketSocket::send(rte_mbuf** packets, uint16_t count) noexcept {
  uint16_t taken = 0;
  while (taken < count) {
    Batch batch;
    while (taken + batch.size < count && batch.add(packets[taken + batch.size])) continue;
    int sent = sendmmsg(fd_, batch.messages, batch.size, MSG_DONTWAIT);
    if (sent < 0 && errno == ENETDOWN)
      sent = sendmmsg(fd_, batch.messages, batch.size, MSG_DONTWAIT);
    if (sent < 0 && errno == EAGAIN) break;
    // Any other refusal is of the first frame, and would hold up the rest for good.
    if (sent <= 0) add(tx.errors, 1), taken++;
    if (sent <= 0) continue;
    uint64_t bytes = 0;
    for (int i = 0; i < sent; i++) bytes += packets[taken++]->pkt_len;
    add(tx.packets, sent), add(tx.bytes, bytes);
  }
  rte_pktmbuf_free_bulk(packets, taken);
  return taken;
}

}  // namespace dpdk
