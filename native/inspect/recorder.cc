#include "inspect/recorder.h"

#include <rte_pcapng.h>
#include <rte_version.h>

#include <ctime>

#include "packet/bytes.h"
#include "packet/vlan_tags.h"

namespace dpdk {
namespace {

constexpr size_t kBytesWaiting = 16 << 20;
// A block's options and padding.
constexpr uint32_t kBlockTail = 64;
// A block must fit one mbuf: DPDK 22.11 gives a chain the lengths of its first.
constexpr uint32_t kMostKept = Mempool::kMaxDataRoom - kBlockTail;
constexpr unsigned kInterfaceAt = 8, kTimeAt = 12;

// The note of a packet that matched and could not be copied.
rte_mbuf* const kLost = reinterpret_cast<rte_mbuf*>(1);

rte_mbuf* toBlock(const rte_mbuf* packet, uint16_t queue, rte_mempool* pool, uint32_t length,
                  rte_pcapng_direction direction) {
#if RTE_VERSION >= RTE_VERSION_NUM(23, 11, 0, 0)
  return rte_pcapng_copy(0, queue, packet, pool, length, direction, nullptr);
#else
  return rte_pcapng_copy(0, queue, packet, pool, length, rte_rdtsc(), direction);
#endif
}

// DPDK's writer would fill these in. It blocks, knows only ports, and takes the time from a cycle
// counter whose rate is an estimate.
void stamp(rte_mbuf* block, const timespec& now) {
  const uint64_t nanos = now.tv_sec * uint64_t{1000000000} + now.tv_nsec;
  uint8_t* bytes = rte_pktmbuf_mtod(block, uint8_t*);
  store<uint32_t>(bytes + kInterfaceAt, 0);
  store<uint32_t>(bytes + kTimeAt, nanos >> 32);
  store<uint32_t>(bytes + kTimeAt + 4, nanos);
}

}  // namespace

Recorder::Recorder(PacketFilter filter, RecorderConfig config)
    : filter_(std::move(filter)),
      config_(std::move(config)),
      slots_(std::min<size_t>(kBytesWaiting / (config_.snapLength + 512), 16384)),
      ring_(RingShape{slots_, sizeof(void*), SyncMode::kMulti, SyncMode::kSingle}, "a capture"),
      // With no caches, as an lcore would keep what they hold.
      pool_({"the pool of a capture", slots_,
             static_cast<uint16_t>(std::min(config_.snapLength, kMostKept) + kBlockTail), 0,
             SOCKET_ID_ANY}) {}

Recorder::~Recorder() {
  for (void* block; rte_ring_sc_dequeue(ring_.get(), &block) == 0;)
    rte_pktmbuf_free(static_cast<rte_mbuf*>(block));
  pool_.close();
}

void Recorder::copy(std::optional<Direction> direction, uint16_t queue, rte_mbuf* const* packets,
                    unsigned count, rte_mbuf** notes) {
  std::fill_n(notes, count, nullptr);
  if (claimed_.load(std::memory_order_relaxed) >= config_.count) return;
  const rte_pcapng_direction way = !direction          ? RTE_PCAPNG_DIRECTION_UNKNOWN
                                   : *direction == kRx ? RTE_PCAPNG_DIRECTION_IN
                                                       : RTE_PCAPNG_DIRECTION_OUT;
  const uint32_t length = std::min(config_.snapLength, kMostKept);
  timespec now{};
  bool full = false;
  for (unsigned i = 0; i < count; i++) {
    const WithTags whole(packets[i]);
    if (!filter_.matches(whole.get())) continue;
    rte_mbuf* block = full ? nullptr : toBlock(whole.get(), queue, pool_.raw(), length, way);
    full = !block;
    notes[i] = block ? block : kLost;
    if (!block) continue;
    if (now.tv_sec == 0) clock_gettime(CLOCK_REALTIME, &now);
    stamp(block, now);
  }
}

void Recorder::prepare(Direction direction, uint16_t queue, rte_mbuf** packets, unsigned count,
                       rte_mbuf** notes) noexcept {
  if (config_.directions[direction]) return copy(direction, queue, packets, count, notes);
  std::fill_n(notes, count, nullptr);
}

void Recorder::finish(rte_mbuf** notes, unsigned passed, unsigned count) noexcept {
  unsigned blocks = 0, wanted = 0, lost = 0;
  for (unsigned i = 0; i < count; i++) {
    lost += notes[i] == kLost && i < passed;
    if (!notes[i] || notes[i] == kLost) continue;
    notes[blocks++] = notes[i];
    wanted += i < passed;
  }
  if (lost > 0) lost_.fetch_add(lost, std::memory_order_relaxed);
  if (blocks == 0) return;
  const uint64_t before = std::min(claimed_.fetch_add(wanted), config_.count);
  const unsigned kept = std::min<uint64_t>(wanted, config_.count - before);
  // The ring has a place for every mbuf of the pool.
  rte_ring_mp_enqueue_burst(ring_.get(), reinterpret_cast<void**>(notes), kept, nullptr);
  rte_pktmbuf_free_bulk(notes + kept, blocks - kept);
}

void Recorder::see(const Site& site, Fate fate, unsigned detail, rte_mbuf* const* packets,
                   unsigned count) noexcept {
  if (fate != Fate::kEdge || (config_.edge && site.labels[detail] != *config_.edge)) return;
  for (unsigned done = 0; done < count; done += kBurst) {
    const unsigned size = std::min(kBurst, count - done);
    rte_mbuf* notes[kBurst];
    copy(std::nullopt, 0, packets + done, size, notes);
    finish(notes, size, size);
  }
}

void Recorder::read(std::vector<uint8_t>& out, size_t bytes) {
  rte_mbuf* blocks[kBurst];
  while (out.size() < bytes) {
    // Room first, so that no block is taken and then lost.
    const size_t most = out.size() + kBurst * (size_t{config_.snapLength} + 2 * kBlockTail);
    if (out.capacity() < most) out.reserve(2 * most);
    const unsigned count =
        rte_ring_sc_dequeue_burst(ring_.get(), reinterpret_cast<void**>(blocks), kBurst, nullptr);
    if (count == 0) return;
    for (unsigned i = 0; i < count; i++) {
      for (const rte_mbuf* part = blocks[i]; part; part = part->next) {
        auto* data = rte_pktmbuf_mtod(part, const uint8_t*);
        out.insert(out.end(), data, data + part->data_len);
      }
    }
    rte_pktmbuf_free_bulk(blocks, count);
  }
}

}  // namespace dpdk
