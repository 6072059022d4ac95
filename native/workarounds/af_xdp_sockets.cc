#include "workarounds/af_xdp_sockets.h"

#include <fcntl.h>
#include <linux/if_xdp.h>
#include <poll.h>
#include <rte_malloc.h>
#include <rte_mbuf.h>
#include <sys/socket.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <shared_mutex>

#include "support/descriptors.h"
#include "support/forever.h"
#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

constexpr char kDriver[] = "librte_net_af_xdp.so";

// struct xsk_ring_prod and xsk_ring_cons of libxdp, whose headers need not be installed.
struct Ring {
  uint32_t cachedProducer, cachedConsumer, mask, size;
  uint32_t *producer, *consumer;
  void* entries;
  uint32_t* flags;
};

struct Queue {
  void* umem = nullptr;
  void* socket = nullptr;
  int fd = -1;
  char* base = nullptr;
  Ring *fill = nullptr, *completion = nullptr, *tx = nullptr;
  uint32_t noted = 0;  // the fill ring's entries up to here are marked
};

// The function that the driver would have called.
template <class Result, class... Arguments>
Result call(const char* symbol, Arguments... arguments) {
  return reinterpret_cast<Result (*)(Arguments...)>(symbolOf(kDriver, symbol))(arguments...);
}

std::set<int> bpfDescriptors() {
  std::set<int> found;
  for (const auto& [fd, target] : openDescriptors()) {
    if (target.rfind("anon_inode:bpf-", 0) == 0) found.insert(fd);
  }
  return found;
}

struct State;
thread_local State* attended;

struct Senders {
  std::shared_mutex mutex;
  std::map<int, State*> byDescriptor;
};

struct State final : AfXdpSockets {
  explicit State(bool ownsProgram) : ownProgram(ownsProgram) {}
  ~State() override;

  void attend(rte_mempool* next) noexcept override {
    attended = this;
    if (next) pool = next, othersBpf = bpfDescriptors();
    refused = 0;
  }
  void leave() noexcept override {
    attended = nullptr;
    if (!othersBpf) return;
    for (int fd : bpfDescriptors()) {
      if (!othersBpf->count(fd)) ownBpf.insert(fd);
    }
    othersBpf.reset();
  }
  void noteFilled(uint16_t queue) noexcept override { markFilled(queues[queue]); }
  void discard() noexcept override;
  int refusal() const override { return refused; }
  Losses losses() const override;

  const bool ownProgram;
  rte_mempool* pool = nullptr;
  std::deque<Queue> queues;
  std::set<void*> allocated;
  // The first that it allocates, which ethdev frees if the device was added.
  void* devicePrivate = nullptr;
  std::optional<int> programOn;  // the index of the interface
  // libxdp 1.3 leaves some of its programs and maps open, and the driver all of its own.
  std::set<int> ownBpf;
  std::optional<std::set<int>> othersBpf;
  bool hadSocket = false;
  int refused = 0;
  std::atomic<uint64_t> dropped{0};

  // No frame is this long. The driver overwrites it when Linux gives the mbuf back.
  inline static uint32_t serial = 0;
  const uint32_t mark = 0xff000000 | ++serial;

  rte_mbuf* mbufAt(const Queue& queue, uint64_t address) const {
    address &= XSK_UNALIGNED_BUF_ADDR_MASK;
    return reinterpret_cast<rte_mbuf*>(queue.base + address + pool->header_size);
  }

  void markFilled(Queue& queue) const {
    const auto* addresses = static_cast<const uint64_t*>(queue.fill->entries);
    for (; queue.noted != *queue.fill->producer; queue.noted++) {
      mbufAt(queue, addresses[queue.noted & queue.fill->mask])->pkt_len = mark;
    }
  }

  // What Linux has yet to send, and what it has sent and the driver has yet to free.
  void markSent(const Queue& queue) const {
    const auto* descriptors = static_cast<const xdp_desc*>(queue.tx->entries);
    for (uint32_t i = *queue.tx->consumer; i != *queue.tx->producer; i++) {
      mbufAt(queue, descriptors[i & queue.tx->mask].addr)->pkt_len = mark;
    }
    const auto* addresses = static_cast<const uint64_t*>(queue.completion->entries);
    for (uint32_t i = *queue.completion->consumer; i != *queue.completion->producer; i++) {
      mbufAt(queue, addresses[i & queue.completion->mask])->pkt_len = mark;
    }
  }
};

void State::discard() noexcept {
  if (queues.empty()) return;
  const std::set<int> before = bpfDescriptors();
  bool zeroCopy = false;
  for (Queue& queue : queues) {
    markFilled(queue);
    if (queue.socket) {
      markSent(queue);
      xdp_options options{};
      socklen_t size = sizeof options;
      getsockopt(queue.fd, SOL_XDP, XDP_OPTIONS, &options, &size);
      zeroCopy |= options.flags & XDP_OPTIONS_ZEROCOPY;
      auto& senders = forever<Senders>();
      std::lock_guard lock(senders.mutex);
      senders.byDescriptor.erase(queue.fd);
      call<void>("xsk_socket__delete", queue.socket);
    }
    call<int>("xsk_umem__delete", queue.umem);
  }
  queues.clear();
  for (int fd : bpfDescriptors()) {
    if (ownBpf.count(fd) || !before.count(fd)) close(fd);
  }
  ownBpf.clear();
  // Linux takes the mbufs back from a NIC a moment later, and does not say when.
  if (zeroCopy) usleep(200'000);
  auto freeIfMarked = [](rte_mempool*, void* self, void* object, unsigned) {
    auto* packet = static_cast<rte_mbuf*>(object);
    if (packet->pkt_len != static_cast<State*>(self)->mark) return;
    packet->pkt_len = 0;
    rte_pktmbuf_free(packet);
  };
  rte_mempool_obj_iter(pool, freeIfMarked, this);
}

State::~State() {
  attended = nullptr;
  discard();
  // libxdp counts the users of its default program, and detaches it after the last.
  if (ownProgram && hadSocket && programOn) call<int>("bpf_xdp_detach", *programOn, 0u, nullptr);
  allocated.erase(devicePrivate);
  for (void* memory : allocated) rte_free(memory);
}

State::Losses State::losses() const {
  Losses all{0, dropped};
  for (const Queue& queue : queues) {
    xdp_statistics stats{};
    socklen_t size = sizeof stats;
    getsockopt(queue.fd, SOL_XDP, XDP_STATISTICS, &stats, &size);
    all.received += stats.rx_ring_full;
    all.sent += stats.tx_invalid_descs;
  }
  return all;
}

int createUmem(void** umem, char* base, uint64_t size, Ring* fill, Ring* completion, void* config) {
  // The driver takes the mbufs to lie back to back, which they do not across pages.
  char* end = base + size;
  auto reach = [](rte_mempool*, void* last, rte_mempool_memhdr* chunk, unsigned) {
    *static_cast<char**>(last) = static_cast<char*>(chunk->addr) + chunk->len;
  };
  if (attended) rte_mempool_mem_iter(attended->pool, reach, &end);
  size = RTE_ALIGN_CEIL(end - base, getpagesize());
  // libxdp would go on from where an attempt that failed left them.
  *fill = *completion = {};
  const int result = call<int>("xsk_umem__create", umem, base, size, fill, completion, config);
  if (result == 0) fcntl(call<int>("xsk_umem__fd", *umem), F_SETFD, FD_CLOEXEC);
  if (!attended) return result;
  attended->refused = -result;
  if (result == 0) attended->queues.push_back({*umem, nullptr, -1, base, fill, completion});
  return result;
}

int createSocket(void** socket, const char* name, uint32_t index, void* umem, Ring* rx, Ring* tx,
                 void* config) {
  int result;
  // Linux lets go of an interface's queue some time after its last socket has closed.
  for (int tries = 0; tries < 50; tries++, usleep(20'000)) {
    result = call<int>("xsk_socket__create", socket, name, index, umem, rx, tx, config);
    if (result != -EBUSY) break;
  }
  if (!attended) return result;
  attended->refused = -result;
  if (result != 0) return result;
  Queue& queue = attended->queues.back();
  attended->hadSocket = true;
  queue.socket = *socket;
  queue.tx = tx;
  queue.fd = call<int>("xsk_socket__fd", *socket);
  auto& senders = forever<Senders>();
  std::lock_guard lock(senders.mutex);
  senders.byDescriptor[queue.fd] = attended;
  return 0;
}

// All that the driver would delete, free or detach waits for discard() or the destructor.
void deleteSocket(void* socket) {
  if (!attended) call<void>("xsk_socket__delete", socket);
}

int deleteUmem(void* umem) { return attended ? 0 : call<int>("xsk_umem__delete", umem); }

int detach(int interface, uint32_t flags, const void* options) {
  if (!attended) return call<int>("bpf_xdp_detach", interface, flags, options);
  attended->programOn = interface;
  return 0;
}

void* allocate(const char* type, size_t size, unsigned align, int socket) {
  void* memory = rte_zmalloc_socket(type, size, align, socket);
  if (!memory || !attended) return memory;
  if (attended->allocated.empty()) attended->devicePrivate = memory;
  attended->allocated.insert(memory);
  return memory;
}

void release(void* memory) {
  if (!attended) return rte_free(memory);
  if (memory == attended->devicePrivate) attended->devicePrivate = nullptr;
}

// EBUSY means that a frame was dropped. The driver calls again for as long as it gets EAGAIN.
ssize_t kick(int fd, const void* data, size_t size, int flags) {
  constexpr unsigned kMostInARow = 256;
  thread_local unsigned inARow;
  const ssize_t result = send(fd, data, size, flags);
  const int error = result < 0 ? errno : 0;
  if (error == EBUSY) {
    auto& senders = forever<Senders>();
    std::shared_lock lock(senders.mutex);
    const auto sender = senders.byDescriptor.find(fd);
    if (sender != senders.byDescriptor.end()) sender->second->dropped++;
  }
  inARow = error == EAGAIN ? inARow + 1 : 0;
  if (inARow == kMostInARow) return inARow = 0;
  errno = error;
  return result;
}

int pollAtOnce(pollfd* descriptors, nfds_t count, int) { return poll(descriptors, count, 0); }

}  // namespace

std::unique_ptr<AfXdpSockets> AfXdpSockets::follow(bool ownProgram) {
  static const bool patched =
      applies("af-xdp-sockets") && redirectImports(kDriver, {{"xsk_umem__create", createUmem},
                                                             {"xsk_socket__create", createSocket},
                                                             {"xsk_socket__delete", deleteSocket},
                                                             {"xsk_umem__delete", deleteUmem},
                                                             {"bpf_xdp_detach", detach},
                                                             {"rte_zmalloc_socket", allocate},
                                                             {"rte_free", release},
                                                             {"send", kick},
                                                             {"poll", pollAtOnce}});
  return patched ? std::make_unique<State>(ownProgram) : nullptr;
}

}  // namespace dpdk::workarounds
