#include "flow/engine/plan.h"

#include <rte_cycles.h>

#include "mbuf/flow_fields.h"
#include "packet/offloads.h"

namespace dpdk::flow {
namespace {

constexpr uint64_t bitOf(unsigned packet) { return uint64_t{1} << packet; }

// One batch on its way through the rules.
class Pass {
 public:
  Pass(const Plan& plan, const Arrival* arrival, Counters& counters, rte_mbuf** packets,
       unsigned count)
      : plan_(plan),
        arrival_(arrival),
        counters_(counters),
        needs_(plan.needs[!arrival]),
        count_(count),
        alone_(arrival && arrival->queueCount == 1) {
    batch_.packets = packets;
    for (unsigned i = 0; i < count; i++) batch_.headers[i].find(packets[i], needs_);
    if (!(needs_ & has::kExtras)) return;
    clearTags();
    for (unsigned i = 0; i < count; i++) batch_.headers[i].addExtras(packets[i], needs_);
  }

  void run(Domain domain) {
    const auto& groups = plan_.groups[domain];
    if (groups.empty()) return;
    uint8_t waiting[Batch::kSize], asked[Batch::kSize];
    unsigned left = 0;
    for (unsigned i = 0; i < count_; i++) {
      waiting[left] = i;
      left += !(decided_ >> i & 1);
      batch_.floor[i] = group_[i] = jumps_[i] = 0;
    }
    matched_ &= decided_;
    left = step(groups, 0, waiting, left, waiting);
    while (left > 0) {
      const uint32_t group = group_[waiting[0]];
      unsigned count = 0, others = 0;
      for (unsigned n = 0; n < left; n++)
        (group_[waiting[n]] == group ? asked[count++] : waiting[others++]) = waiting[n];
      left = others + step(groups, group, asked, count, waiting + others);
    }
  }

  // Moves the packets that stay to `out`, which is at or before the batch.
  unsigned finish(rte_mbuf** out) {
    rte_mbuf** packets = batch_.packets;
    if (arrival_ && plan_.isolated) {
      for (unsigned i = 0; i < count_; i++) {
        if (!(matched_ >> i & 1)) drop(i, counters_.isolated);
      }
    }
    if (dropCount_ > 0) counters_.dropped.fetch_add(dropCount_, std::memory_order_relaxed);
    if ((leaving_ | gone_) == 0) {
      if (out != packets) std::copy_n(packets, count_, out);
      return count_;
    }
    while (leaving_ != 0) sendAlike(__builtin_ctzll(leaving_));
    unsigned kept = 0;
    for (unsigned i = 0; i < count_; i++) {
      if (!(gone_ >> i & 1)) out[kept++] = packets[i];
    }
    return kept;
  }

 private:
  struct Target {
    Outlet* outlet;
    uint16_t queue;
  };

  // Returns how many of the packets go on to more rules, and lists them in `onward`.
  unsigned step(const std::map<uint32_t, Plan::Group>& groups, uint32_t id, const uint8_t* indexes,
                unsigned count, uint8_t* onward) {
    auto group = groups.find(id);
    if (group == groups.end()) return 0;
    for (unsigned n = 0; n < count; n++) batch_.order[indexes[n]] = UINT64_MAX;
    uint32_t priority = 0;
    for (const auto& subtable : group->second) {
      // A match of a higher priority spares a packet this lookup.
      if (std::exchange(priority, subtable->leastOrder() >> 32) < subtable->leastOrder() >> 32)
        batch_.resolve();
      subtable->lookUp(batch_, indexes, count);
    }
    batch_.resolve();
    unsigned left = 0;
    for (unsigned n = 0; n < count; n++) {
      const unsigned i = indexes[n];
      if (batch_.order[i] != UINT64_MAX && act(*batch_.best[i], i)) onward[left++] = i;
    }
    return left;
  }

  // Returns whether the packet goes on to more rules.
  __rte_always_inline bool act(Rule& rule, unsigned i) {
    rte_mbuf* packet = batch_.packets[i];
    if (rule.counts && alone_) {
      rule.hits.store(rule.hits.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
      rule.bytes.store(rule.bytes.load(std::memory_order_relaxed) + packet->pkt_len,
                       std::memory_order_relaxed);
    } else if (rule.counts) {
      rule.hits.fetch_add(1, std::memory_order_relaxed);
      rule.bytes.fetch_add(packet->pkt_len, std::memory_order_relaxed);
    }
    if (rule.marks) setMark(packet, rule.mark);
    if (rule.flags) packet->ol_flags |= RTE_MBUF_F_RX_FDIR;
    if (unlikely(rule.extras) && !edit(*rule.extras, i)) return false;
    if (likely(rule.fate != Rule::kJump && !rule.passes)) {
      matched_ |= bitOf(i);
      if (rule.fate == Rule::kAccept) {
        // A later domain must see what this rule did.
        if (unlikely(!plan_.groups[kTransfer].empty())) refresh(i);
        return false;
      }
      decided_ |= bitOf(i);
      if (rule.fate == Rule::kQueue) leave(i, {nullptr, uint16_t(rule.target)});
      if (rule.fate == Rule::kDeliver) deliver(rule, i);
      if (rule.fate != Rule::kDrop) return false;
      rte_pktmbuf_free(packet);
      gone_ |= bitOf(i);
      dropCount_++;
      return false;
    }
    return goOn(rule, i);
  }

  bool goOn(Rule& rule, unsigned i) {
    if (rule.fate == Rule::kDeliver) deliver(rule, i);
    batch_.floor[i] = rule.passes ? rule.order + 1 : 0;
    if (!rule.passes) group_[i] = rule.target;
    // Loops are refused, but a packet may see rules from both sides of a change.
    if (!rule.passes && ++jumps_[i] > kMaxGroups) return drop(i, counters_.failed);
    refresh(i);
    return true;
  }

  void refresh(unsigned i) {
    batch_.headers[i].find(batch_.packets[i], needs_);
    if (needs_ & has::kExtras) batch_.headers[i].addExtras(batch_.packets[i], needs_);
  }

  void clearTags() {
    if (std::exchange(tagsCleared_, true)) return;
    for (unsigned i = 0; i < count_; i++) std::fill_n(batch_.headers[i].extras.tags, kTagCount, 0);
  }

  bool edit(RuleExtras& extras, unsigned i) {
    if (extras.ageTimeout)
      extras.lastHit.store(now_ ? now_ : now_ = rte_rdtsc(), std::memory_order_relaxed);
    if (extras.edits.empty()) return true;
    clearTags();
    rte_mbuf* packet = batch_.packets[i];
    const int start = packet->data_off;
    for (const Edit& each : extras.edits) {
      if (!each.apply(packet, batch_.headers[i].extras.tags)) return drop(i, counters_.failed);
    }
    followMove(packet, start - packet->data_off);
    return packet->data_len >= eth::kSize || drop(i, counters_.failed);
  }

  // Returns false, for the packet goes no further.
  bool drop(unsigned i, std::atomic<uint64_t>& counter) {
    if (gone_ >> i & 1) return false;
    rte_pktmbuf_free(batch_.packets[i]);
    counter.fetch_add(1, std::memory_order_relaxed);
    gone_ |= bitOf(i);
    decided_ |= bitOf(i);
    return false;
  }

  void leave(unsigned i, Target target) {
    if (!target.outlet && target.queue == arrival_->queue) return;
    targets_[i] = target;
    leaving_ |= bitOf(i);
  }

  // The last destination gets the packet itself, unless that goes on.
  void deliver(const Rule& rule, unsigned i) {
    for (const Destination& to : rule.extras->destinations) {
      const bool original = !rule.passes && &to == &rule.extras->destinations.back();
      rte_mbuf* packet = batch_.packets[i];
      if (!original) packet = rte_pktmbuf_copy(packet, packet->pool, 0, UINT32_MAX);
      if (!packet) {
        counters_.missed.fetch_add(1, std::memory_order_relaxed);
        continue;
      }
      Target target{to.outlet.get(),
                    to.spread ? to.spread->queueFor(packet, arrival_->queueCount) : to.queue};
      original ? leave(i, target) : send(target, &packet, 1);
    }
  }

  // Sends packet `first`, and those after it that go the same way.
  void sendAlike(unsigned first) {
    const Target target = targets_[first];
    rte_mbuf* alike[Batch::kSize];
    unsigned count = 0;
    for (uint64_t rest = leaving_; rest != 0; rest &= rest - 1) {
      const unsigned i = __builtin_ctzll(rest);
      if (targets_[i].outlet != target.outlet || targets_[i].queue != target.queue) continue;
      alike[count++] = batch_.packets[i];
      leaving_ &= ~bitOf(i);
      gone_ |= bitOf(i);
    }
    send(target, alike, count);
  }

  void send(Target target, rte_mbuf** packets, unsigned count) {
    if (!target.outlet) return arrival_->sink.push(target.queue, packets, count);
    const unsigned sent = target.outlet->send(packets, count);
    if (sent < count) counters_.missed.fetch_add(count - sent, std::memory_order_relaxed);
  }

  const Plan& plan_;
  const Arrival* const arrival_;  // null on egress, where no rule delivers
  Counters& counters_;
  const uint64_t needs_;
  const unsigned count_;
  const bool alone_;  // one queue has one reader at a time, so counting needs no lock
  // A bit for each packet: a rule ended its way; that rule chose its fate; it is to be sent on; it
  // has been freed or sent on.
  uint64_t matched_ = 0, decided_ = 0, leaving_ = 0, gone_ = 0;
  unsigned dropCount_ = 0;
  uint64_t now_ = 0;
  bool tagsCleared_ = false;
  Batch batch_;
  uint32_t group_[Batch::kSize];
  uint16_t jumps_[Batch::kSize];
  Target targets_[Batch::kSize];
};

unsigned runAll(const Plan& plan, const Arrival* arrival, Counters& counters, rte_mbuf** packets,
                unsigned count) {
  unsigned kept = 0;
  for (unsigned done = 0; done < count; done += Batch::kSize) {
    Pass pass(plan, arrival, counters, packets + done, std::min(Batch::kSize, count - done));
    if (arrival) pass.run(kTransfer);
    pass.run(arrival ? kIngress : kEgress);
    kept += pass.finish(packets + kept);
  }
  return kept;
}

}  // namespace

unsigned runIngress(const Plan& plan, const Arrival& arrival, Counters& counters,
                    rte_mbuf** packets, unsigned count) noexcept {
  return runAll(plan, &arrival, counters, packets, count);
}

unsigned runEgress(const Plan& plan, Counters& counters, rte_mbuf** packets,
                   unsigned count) noexcept {
  return runAll(plan, nullptr, counters, packets, count);
}

}  // namespace dpdk::flow
