// What PortFlows does to packets.
#include "ethdev/tx_batch.h"
#include "ethdev/tx_reclaim.h"
#include "flow/port_flows.h"

namespace dpdk::flow {
namespace {

constexpr uint16_t kLeastBurst = 32, kMostBurst = 256;
// A port such as net_null never runs dry, and rules may drop all that it gives.
constexpr unsigned kMostPolled = 16384;

// For the moment in which a rule exists and the inboxes do not.
struct NoQueues final : QueueSink {
  explicit NoQueues(Counters& port) : counters(port) {}
  void push(uint16_t, rte_mbuf** packets, unsigned count) noexcept override {
    rte_pktmbuf_free_bulk(packets, count);
    counters.missed += count;
  }
  Counters& counters;
};

}  // namespace

// Returns how many packets stay on this queue, and adds those that the driver gave to `polled`.
unsigned PortFlows::poll(uint16_t queue, rte_mbuf** packets, uint16_t max, QueueSink& sink,
                         unsigned& polled) {
  const unsigned count = driverReceive(id_, queue, packets, max);
  if (count == 0) return 0;
  polled += count;
  filterTookPackets = true;
  const Plan* plan = rules_.plan();
  if (!plan) return count;
  // A NIC's rules come before its stripping.
  for (unsigned i = 0; stripping_ && i < count; i++) {
    if ((packets[i]->ol_flags & kTags) && hasRoomForTags(packets[i])) insertTags(packets[i]);
  }
  return runIngress(*plan, {queue, rxQueues_, sink}, counters_, packets, count);
}

// Moves a burst from one of the driver's queues to the inboxes, and returns its size.
unsigned PortFlows::pump(Inboxes& inboxes, uint16_t queue, uint16_t burst, bool own) {
  if (own ? inboxes.halfFull(queue) : claimed_[queue].load(std::memory_order_relaxed)) return 0;
  std::unique_lock lock(inboxes[queue].polling, std::try_to_lock);
  if (!lock) return 0;
  rte_mbuf* packets[kMostBurst];
  unsigned polled = 0;
  inboxes.push(queue, packets, poll(queue, packets, burst, inboxes, polled));
  return polled;
}

uint16_t PortFlows::receive(uint16_t queue, rte_mbuf** packets, uint16_t max,
                            bool thorough) noexcept {
  const uint16_t count = gather(queue, packets, max, thorough);
  for (unsigned i = 0; stripping_ && i < count; i++) stripTags(packets[i], stripping_);
  return count;
}

uint16_t PortFlows::gather(uint16_t queue, rte_mbuf** packets, uint16_t max, bool thorough) {
  Inboxes* inboxes = inboxes_.load(std::memory_order_acquire);
  unsigned kept = 0, polled = 0, before;
  if (!inboxes) {
    NoQueues none(counters_);
    do {
      before = polled;
      kept += poll(queue, packets + kept, max - kept, none, polled);
    } while (thorough && kept < max && polled > before && polled < kMostPolled);
    return kept;
  }
  // A NIC steers a packet whether or not anything reads the queue that it would have gone to.
  const uint16_t burst = std::clamp(max, kLeastBurst, kMostBurst);
  const unsigned others = !pollsOthers_.load(std::memory_order_acquire) ? 0
                          : thorough                                    ? rxQueues_
                                                                        : 1;
  uint16_t& other = (*inboxes)[queue].nextOther;
  do {
    if (thorough && inboxes->waiting(queue) >= max) break;
    before = polled;
    polled += pump(*inboxes, queue, burst, true);
    for (unsigned i = 0; i < others; i++) {
      other = other + 1 < rxQueues_ ? other + 1 : 0;
      if (other != queue) polled += pump(*inboxes, other, burst, false);
    }
  } while (thorough && polled > before && polled < kMostPolled);
  return inboxes->take(queue, packets, max);
}

// After the rules, which get packets with nothing pending, and so leave one frame of each.
bool PortFlows::sendable(rte_mbuf*& packet) const {
  return TxBatch(limits_, std::nullopt).add(packet) == Drop::kNone;
}

uint16_t PortFlows::egress(rte_mbuf** packets, uint16_t count) noexcept {
  const Plan* plan = rules_.plan();
  if (!plan || plan->groups[kEgress].empty()) return count;
  uint16_t kept = 0;
  for (unsigned i = 0, left = runEgress(*plan, counters_, packets, count); i < left; i++) {
    if (likely(goesAsItIs(packets[i], limits_)) || sendable(packets[i])) {
      packets[kept++] = packets[i];
    } else {
      rte_pktmbuf_free(packets[i]);
      counters_.failed.fetch_add(1, std::memory_order_relaxed);
    }
  }
  return kept;
}

uint16_t PortFlows::transmit(uint16_t queue, rte_mbuf** packets, uint16_t count) noexcept {
  std::unique_lock lock(firstTxQueue_, std::defer_lock);
  if (queue == 0) lock.lock();
  return driverSend(id_, queue, packets, count);
}

bool PortFlows::reclaim(uint16_t queue) noexcept {
  std::unique_lock lock(firstTxQueue_, std::defer_lock);
  if (queue == 0) lock.lock();
  return driverReclaim(id_, queue);
}

unsigned PortFlows::sendForOther(rte_mbuf** packets, unsigned count) noexcept {
  std::lock_guard lock(firstTxQueue_);
  if (!running_ || txQueues_ == 0) {
    rte_pktmbuf_free_bulk(packets, count);
    return 0;
  }
  TxBatch batch(limits_, 0);
  unsigned sent = 0;
  for (unsigned i = 0; i < count;) {
    unsigned ends[TxBatch::kBurst], added = 0;  // in the batch, of each packet's frames
    for (; i < count && !batch.full(); i++) {
      if (batch.add(packets[i]) == Drop::kNone) {
        ends[added++] = batch.size;
      } else {
        rte_pktmbuf_free(packets[i]);
      }
    }
    const unsigned size = std::exchange(batch.size, 0);
    const unsigned taken = size > 0 ? driverSend(id_, 0, batch.frames, size) : 0;
    rte_pktmbuf_free_bulk(batch.frames + taken, size - taken);
    sent += std::upper_bound(ends, ends + added, taken) - ends;
  }
  return sent;
}

}  // namespace dpdk::flow
