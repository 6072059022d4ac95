#include "ethdev/sockets/memif_rings.h"

#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/stat.h>

namespace dpdk::memif {
namespace {

constexpr uint64_t kIdleRegionSize = 4096;

bool overflowsSlot(const rte_mbuf* packet, uint32_t slotBytes, uint16_t trustedRoom) {
  const uint16_t room = rte_pktmbuf_data_room_size(packet->pool) - RTE_PKTMBUF_HEADROOM;
  for (const rte_mbuf* part = packet; part && room <= trustedRoom; part = part->next) {
    if (part->data_len > slotBytes) return true;
  }
  return false;
}

}  // namespace

uint32_t Ring::waiting() const {
  // A client gives each slot back as soon as it has read it, and gives all of them at first.
  const uint16_t end = toServer ? header->head : header->tail;
  const uint16_t count = end - (toServer ? header->tail.load() : header->head - size);
  if (count > size || (!toServer && end == 0 && header->head == 0)) return 0;
  uint32_t frames = 0;
  for (uint16_t back = 1; back <= count; back++) {
    frames += !(slot(end - back).flags & Slot::kContinues);
  }
  return frames;
}

uint16_t Sender::admit(const Ring& ring, rte_mbuf** packets, uint16_t count) const noexcept {
  const uint16_t head = ring.header->head.load(std::memory_order_acquire);
  const uint16_t tail = ring.header->tail.load(std::memory_order_acquire);
  uint16_t position = ring.toServer ? head : tail;
  const uint16_t end = ring.toServer ? tail + ring.size : head;
  if (uint16_t(end - position) > ring.size) return 0;

  for (uint16_t i = 0; i < count; i++) {
    uint32_t left = packets[i]->pkt_len;
    do {
      if (position == end) return i;
      Slot& slot = ring.slot(position++);
      slot.flags = 0;
      // The driver takes a length as 16 bits.
      const uint16_t room = ring.toServer ? slotBytes : slot.length;
      if (unlikely(left > room) && trustedRoom && overflowsSlot(packets[i], room, trustedRoom)) {
        return i;
      }
      left -= std::min<uint32_t>(left, room);
    } while (left);
  }
  return count;
}

void Rings::add(const Message& message) {
  if (message.fds.size() != 1) throw Hangup{"a region or a ring came without its descriptor"};
  if (typeOf(message) == kAddRegion) {
    const auto region = bodyOf<AddRegion>(message);
    const uint64_t size = region.size;
    const int fd = message.fds[0]->get();
    struct stat file;
    const bool sound =
        region.index == regions() && fstat(fd, &file) == 0 && size <= uint64_t(file.st_size);
    void* start =
        sound ? mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) : MAP_FAILED;
    if (start == MAP_FAILED) throw Hangup{"a region of the client's cannot be mapped"};
    regions_.push_back({{static_cast<char*>(start), [size](char* at) { munmap(at, size); }}, size});
    return;
  }
  const auto ring = bodyOf<AddRing>(message);
  auto& side = rings_[ring.toServer()];
  if (ring.index != side.size() || ring.region >= regions() || ring.bits > kMostRingBits ||
      ring.offset + sizeof(RingHeader) + (sizeof(Slot) << ring.bits) > regions_[ring.region].size) {
    throw Hangup{"a ring of the client's is out of order, or lies outside its region"};
  }
  char* start = regions_[ring.region].start.get() + ring.offset;
  side.push_back({reinterpret_cast<RingHeader*>(start), uint16_t(1 << ring.bits), ring.toServer()});
}

Message idleRegion(uint16_t index) {
  const SharedFd fd = shareFd(memfd_create("memif-idle", MFD_CLOEXEC), "memfd_create");
  const RingHeader header{RingHeader::kCookie, RingHeader::kNoInterrupts, {0}, {0}};
  if (ftruncate(fd->get(), kIdleRegionSize) != 0 || write(fd->get(), &header, sizeof header) < 0) {
    throw Hangup{text("cannot make a ring for idle queues (", strerror(errno), ")")};
  }
  return compose(kAddRegion, AddRegion{index, kIdleRegionSize}, fd);
}

Message idleRing(uint16_t region, bool toServer, uint16_t index) {
  return compose(kAddRing, AddRing{toServer, index, region, 0, 0},
                 shareFd(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd"));
}

}  // namespace dpdk::memif
