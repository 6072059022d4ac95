#include "ethdev/bond/member.h"

#include "ethdev/port_readings.h"
#include "ethdev/tx_reclaim.h"

namespace dpdk {
namespace {

constexpr size_t kMostWaiting = 1024;
constexpr uint16_t kBurst = 32;
// An endless source must not keep the chore thread.
constexpr unsigned kMostBursts = 128;

uint64_t bytesIn(rte_mbuf* const* packets, uint16_t count) {
  uint64_t bytes = 0;
  for (uint16_t i = 0; i < count; i++) bytes += packets[i]->pkt_len;
  return bytes;
}

}  // namespace

BondMember::BondMember(const std::shared_ptr<Port>& port, const std::string& bond, bool lacp,
                       BondCounts& counts)
    : port_(port),
      id_(port->id()),
      lacp_(lacp),
      counts_(counts),
      rx_(counts.queues[kRx].size()),
      tx_(counts.queues[kTx].size()),
      seen_(readCounters(*port)) {
  for (Direction side : {kRx, kTx}) {
    for (uint16_t queue = 0; queue < counts.queues[side].size(); queue++)
      claims_.emplace_back(port, side, queue, bond);
  }
}

BondMember::~BondMember() {
  for (RxQueue& queue : rx_) dropWaiting(queue);
}

bool BondMember::isLacp(const rte_mbuf* packet) const {
  if (!lacp_ || packet->data_len <= RTE_ETHER_HDR_LEN) return false;
  const auto* frame = rte_pktmbuf_mtod(packet, const slow_protocol_frame*);
  const uint8_t subtype = frame->slow_protocol.subtype;
  return frame->eth_hdr.ether_type == RTE_BE16(RTE_ETHER_TYPE_SLOW) &&
         (subtype == SLOW_SUBTYPE_LACP || subtype == SLOW_SUBTYPE_MARKER);
}

// Empties the port's ring. LACP's frames go to the caller, and the others wait for a reader.
uint16_t BondMember::takeIn(uint16_t queue, rte_mbuf** lacp, uint16_t max) noexcept {
  auto& waiting = rx_[queue].waiting;
  uint16_t found = 0;
  rte_mbuf* packets[kBurst];
  for (unsigned bursts = 0, count = 1; count > 0 && bursts < kMostBursts; bursts++) {
    count = driverReceive(id_, queue, packets, kBurst);
    for (unsigned i = 0; i < count; i++) {
      if (found < max && isLacp(packets[i])) {
        lacp[found++] = packets[i];
      } else if (waiting.size() < kMostWaiting) {
        waiting.push_back(packets[i]);
      } else {
        rte_pktmbuf_free(packets[i]);
        counts_.missed++;
      }
    }
  }
  return found;
}

uint16_t BondMember::receive(uint16_t id, rte_mbuf** packets, uint16_t max) noexcept {
  RxQueue& queue = rx_[id];
  if (unlikely(onlyForLacp)) {
    const std::unique_lock lock(queue.mutex, std::try_to_lock);
    return lock && !std::exchange(queue.polled, false) ? takeIn(id, packets, max) : 0;
  }
  const std::lock_guard lock(queue.mutex);
  uint16_t count = 0;
  for (; count < max && unlikely(!queue.waiting.empty()); queue.waiting.pop_front())
    packets[count++] = queue.waiting.front();
  if (count < max) {
    const uint16_t asked = max - count, got = driverReceive(id_, id, packets + count, asked);
    count += got;
    // A reader that does not get to the end of the ring may never come to LACP's frames.
    if (got < asked || max >= kBurst) queue.polled = true;
  }
  for (uint16_t i = 0; i < count; i++) handedOver += !isLacp(packets[i]);
  return count;
}

uint16_t BondMember::send(uint16_t id, rte_mbuf** packets, uint16_t count) noexcept {
  TxQueue& queue = tx_[id];
  std::unique_lock lock(queue.mutex, std::defer_lock);
  if (!onlyForLacp) {
    lock.lock();
  } else if (!lock.try_lock()) {
    return 0;
  }
  const bool counted = count != 1 || !isLacp(packets[0]);
  const uint64_t bytes = bytesIn(packets, count);
  // Another port's rules may be sending from this queue too.
  PortFilter* filter = txFilters[id_].load(std::memory_order_acquire);
  const uint16_t sent =
      unlikely(filter) ? filter->transmit(id, packets, count) : driverSend(id_, id, packets, count);
  if (counted) counts_.queues[kTx][id].add(sent, bytes - bytesIn(packets + sent, count - sent));
  queue.idleTurns = 1;
  return sent;
}

void BondMember::dropWaiting(RxQueue& queue) noexcept {
  counts_.missed += queue.waiting.size();
  for (rte_mbuf* packet : queue.waiting) rte_pktmbuf_free(packet);
  queue.waiting.clear();
}

void BondMember::ageReceived() noexcept {
  for (uint16_t id = 0; id < rx_.size(); id++) {
    const std::unique_lock lock(rx_[id].mutex, std::try_to_lock);
    if (!lock) continue;
    dropWaiting(rx_[id]);
    takeIn(id, nullptr, 0);
  }
}

void BondMember::dropReceived() noexcept {
  for (uint16_t id = 0; id < rx_.size(); id++) {
    const std::lock_guard lock(rx_[id].mutex);
    takeIn(id, nullptr, 0);
    dropWaiting(rx_[id]);
  }
}

void BondMember::reclaimIdle() noexcept {
  constexpr uint32_t kLongestPause = 64;
  for (uint16_t id = 0; id < tx_.size(); id++) {
    TxQueue& queue = tx_[id];
    const std::unique_lock lock(queue.mutex, std::try_to_lock);
    if (!lock || queue.idleTurns == 0) continue;
    const uint32_t turns = queue.idleTurns++;
    const bool due = turns > 1 && (rte_is_power_of_2(turns) || turns % kLongestPause == 0);
    if (due && !reclaimSent(*port_, id)) queue.idleTurns = 0;
  }
}

void BondMember::addFaults(rte_eth_stats& stats) {
  const rte_eth_stats now = readCounters(*port_);
  using S = rte_eth_stats;
  for (auto counter : {&S::ierrors, &S::imissed, &S::rx_nombuf, &S::oerrors}) {
    stats.*counter += now.*counter - std::min(now.*counter, seen_.*counter);
  }
  seen_ = now;
}

}  // namespace dpdk
