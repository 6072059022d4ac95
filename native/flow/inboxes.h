#pragma once

#include <array>
#include <deque>
#include <mutex>

#include "flow/engine/plan.h"
#include "ring/raw_ring.h"
#include "support/doorbell.h"

namespace dpdk::flow {

// They outlast the inboxes. Where two queues share one, an lcore may be woken in vain.
struct QueueBells {
  Doorbell& of(uint16_t queue) { return all[queue % all.size()]; }
  void wakeAll() {
    for (Doorbell& bell : all) bell.wakeAll();
  }
  std::array<Doorbell, 64> all;
};

// A ring for each Rx queue, where packets wait that rules have sent there.
class Inboxes final : public QueueSink {
 public:
  struct Inbox {
    explicit Inbox(uint32_t size)
        : ring({size, sizeof(void*), SyncMode::kMulti, SyncMode::kSingle},
               "the queues of the flow engine") {}

    RawRing ring;
    // Held while the driver's queue of the same number is polled, which other queues' users may do.
    std::mutex polling;
    uint16_t nextOther = 0;
  };

  Inboxes(uint16_t queues, uint32_t size, Counters& counters, QueueBells& bells)
      : counters_(counters), bells_(bells) {
    for (uint16_t queue = 0; queue < queues; queue++) all_.emplace_back(size);
  }
  ~Inboxes() {
    for (uint16_t queue = 0; queue < all_.size(); queue++) {
      for (rte_mbuf* packet; take(queue, &packet, 1);) rte_pktmbuf_free(packet);
    }
  }

  Inbox& operator[](uint16_t queue) { return all_[queue]; }
  unsigned waiting(uint16_t queue) const { return rte_ring_count(all_[queue].ring.get()); }
  bool halfFull(uint16_t queue) const {
    return waiting(queue) >= rte_ring_get_capacity(all_[queue].ring.get()) / 2;
  }
  bool empty() const {
    return std::all_of(all_.begin(), all_.end(),
                       [](const Inbox& inbox) { return rte_ring_empty(inbox.ring.get()); });
  }

  void push(uint16_t queue, rte_mbuf** packets, unsigned count) noexcept override {
    unsigned taken = queue >= all_.size() ? 0
                                          : rte_ring_mp_enqueue_burst(
                                                all_[queue].ring.get(),
                                                reinterpret_cast<void**>(packets), count, nullptr);
    if (taken > 0) bells_.of(queue).ring();
    if (taken == count) return;
    rte_pktmbuf_free_bulk(packets + taken, count - taken);
    counters_.missed.fetch_add(count - taken, std::memory_order_relaxed);
  }

  unsigned take(uint16_t queue, rte_mbuf** packets, unsigned max) {
    return rte_ring_sc_dequeue_burst(all_[queue].ring.get(), reinterpret_cast<void**>(packets), max,
                                     nullptr);
  }

 private:
  Counters& counters_;
  QueueBells& bells_;
  std::deque<Inbox> all_;
};

}  // namespace dpdk::flow
