#include "mbufs.h"

#include <rte_string_fns.h>
#include <sanitizer/asan_interface.h>
#include <sanitizer/lsan_interface.h>

#include <algorithm>
#include <deque>

#include "mbuf/copy.h"

namespace fuzz {
namespace {

// seeds.js has these too. Mutation alone would seldom make a long packet, or a sound IP header.
enum Flag { kMendLength = 1, kMendChecksum = 2, kSmallMbufs = 4, kStretchFar = 8 };

constexpr unsigned kMostSegments = 40, kMbufs = 2048;
// The least that a Mempool may have, and the usual.
constexpr uint16_t kSmallRoom = 64, kUsualRoom = 2048;

// A mempool handler, which is how DPDK lets a program keep a pool's free objects.
struct FreeList {
  static FreeList& of(const rte_mempool* pool) { return *static_cast<FreeList*>(pool->pool_data); }

  static int create(rte_mempool* pool) {
    pool->pool_data = new FreeList;
    return 0;
  }

  static int put(rte_mempool* pool, void* const* objects, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
      const bool freedTwice = __asan_address_is_poisoned(objects[i]);
      REQUIRE(!freedTwice);
      if (of(pool).poisons) __asan_poison_memory_region(objects[i], pool->elt_size);
      of(pool).objects.push_back(objects[i]);
    }
    return 0;
  }

  static int get(rte_mempool* pool, void** objects, unsigned count) {
    auto& list = of(pool).objects;
    if (list.size() < count) return -ENOBUFS;
    for (unsigned i = 0; i < count; i++, list.pop_front())
      __asan_unpoison_memory_region(objects[i] = list.front(), pool->elt_size);
    return 0;
  }

  std::deque<void*> objects;
  bool poisons = false;  // once DPDK has initialised the mbufs
};

// Only once, as DPDK has room for few drivers.
const char* registerFreeList() {
  const char* name = "free_list";
  rte_mempool_ops ops{};
  rte_strlcpy(ops.name, name, sizeof ops.name);
  ops.alloc = FreeList::create;
  ops.enqueue = FreeList::put;
  ops.dequeue = FreeList::get;
  ops.get_count = [](const rte_mempool* pool) -> unsigned {
    return FreeList::of(pool).objects.size();
  };
  REQUIRE(rte_mempool_register_ops(&ops) >= 0);
  return name;
}

rte_mempool* createPool(const char* name, uint16_t room) {
  static const char* const driver = registerFreeList();
  rte_mempool* pool = rte_pktmbuf_pool_create_by_ops(
      name, kMbufs, 0, 0, RTE_PKTMBUF_HEADROOM + room, SOCKET_ID_ANY, driver);
  REQUIRE(pool);
  // LeakSanitizer does not look into DPDK's memory.
  __lsan_ignore_object(pool->pool_data);
  FreeList::of(pool).poisons = true;
  return pool;
}

rte_mempool* poolOf(bool small) {
  static rte_mempool* const pools[] = {createPool("usual", kUsualRoom),
                                       createPool("small", kSmallRoom)};
  return pools[small];
}

void putBe16(uint8_t* at, unsigned value) {
  at[0] = value >> 8;
  at[1] = value;
}

void mend(Bytes& frame, unsigned flags) {
  if (frame.size() < 14 + 20) return;
  uint8_t* ip = &frame[14];
  const size_t size = frame.size() - 14, header = (ip[0] & 15) * 4;
  const bool six = ip[0] >> 4 == 6;
  if (flags & kMendLength) six ? putBe16(ip + 4, size - 40) : putBe16(ip + 2, size);
  if (six || !(flags & kMendChecksum) || header > size) return;
  putBe16(ip + 10, 0);
  putBe16(ip + 10, checksum(ip, header));
}

}  // namespace

Frame::Frame(const Bytes& part) {
  uint8_t control[4] = {};
  const size_t taken = std::min(part.size(), sizeof control);
  std::copy_n(part.begin(), taken, control);
  const auto [flags, first, later, stretch] = control;
  choice = flags >> 4;
  smallMbufs_ = flags & kSmallMbufs;
  firstSize_ = first;
  laterSize_ = later;

  const size_t given = part.size() - taken;
  const size_t most = smallMbufs_ ? kMostSegments * kSmallRoom : UINT16_MAX;
  bytes = Bytes(std::min(most, given + stretch * (flags & kStretchFar ? 257 : 7)));
  std::copy_n(part.begin() + taken, std::min(given, bytes.size()), bytes.begin());
  for (size_t i = given; i < bytes.size(); i++) bytes[i] = i % 251;
  mend(bytes, flags);
}

rte_mbuf* Frame::toMbuf(bool mayGrow) const {
  const size_t least = bytes.size() / kMostSegments;
  rte_mbuf* head = nullptr;
  for (size_t at = 0; !head || at < bytes.size();) {
    rte_mbuf* segment = rte_pktmbuf_alloc(poolOf(smallMbufs_));
    REQUIRE(segment);
    size_t size = std::min<size_t>(bytes.size() - at, rte_pktmbuf_tailroom(segment));
    if (!head && firstSize_) size = std::min<size_t>(size, firstSize_);
    if (head && laterSize_) size = std::min(size, std::max<size_t>(laterSize_, least));
    char* data = rte_pktmbuf_append(segment, size);
    std::copy_n(bytes.data() + at, size, reinterpret_cast<uint8_t*>(data));
    at += size;
    // One that is full is followed by the pool's header of the next, which nothing reads.
    __asan_poison_memory_region(data + size, rte_pktmbuf_tailroom(segment) + 8);
    if (head || !mayGrow) __asan_poison_memory_region(segment->buf_addr, RTE_PKTMBUF_HEADROOM);
    head ? void(rte_pktmbuf_chain(head, segment)) : void(head = segment);
  }
  return head;
}

Bytes bytesOf(const rte_mbuf* packet) {
  const char* reason;
  REQUIRE(rte_mbuf_check(packet, true, &reason) == 0);
  return dpdk::copyOut(packet);
}

void allowTailroom(rte_mbuf* packet) {
  __asan_unpoison_memory_region(rte_pktmbuf_mtod_offset(packet, char*, packet->data_len),
                                rte_pktmbuf_tailroom(packet));
}

bool allMbufsAreFree() { return rte_mempool_full(poolOf(false)) && rte_mempool_full(poolOf(true)); }

}  // namespace fuzz
