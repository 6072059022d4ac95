#include "inspect/tracer.h"

#include <rte_cycles.h>
#include <rte_errno.h>
#include <rte_mbuf_dyn.h>

#include <algorithm>

#include "packet/vlan_tags.h"
#include "support/failure.h"

namespace dpdk {
namespace {

uint64_t registerFlag() {
  const rte_mbuf_dynflag flag{"node_dpdk_traced", 0};
  const int bit = rte_mbuf_dynflag_register(&flag);
  if (bit < 0) throw Failure(rte_errno, "rte_mbuf_dynflag_register", "the mbuf has no flag left");
  return uint64_t{1} << bit;
}

bool isEnd(Fate fate) { return fate >= Fate::kDropped; }
bool isEnding(const Tracer::Trace& trace) { return isEnd(trace.steps.back().fate); }

}  // namespace

Tracer::Tracer(PacketFilter filter, uint32_t count, std::optional<std::string> from)
    : filter_(std::move(filter)), from_(std::move(from)), flag_(registerFlag()), count_(count) {
  done_.reserve(count);
}

void Tracer::addStep(Trace& trace, const Site& site, Fate fate, unsigned detail,
                     const rte_mbuf* given) {
  const WithTags whole(given);
  const rte_mbuf* packet = whole.get();
  const double micros = static_cast<int64_t>(rte_rdtsc() - trace.start) * 1e6 / rte_get_tsc_hz();
  Step step{site.node, "", "", site.lcore, fate, detail, micros, packet->pkt_len, ""};
  if (fate == Fate::kEdge) {
    step.label = site.labels.at(detail);
    step.target = site.targets.at(detail);
  }
  char joined[kBytesKept];
  const uint32_t size = std::min(packet->pkt_len, kBytesKept);
  if (auto* bytes = rte_pktmbuf_read(packet, 0, size, joined))
    step.bytes.assign(static_cast<const char*>(bytes), size);
  trace.steps.push_back(std::move(step));
  if (isEnd(fate)) anyEnding_ = true;
}

// The flag alone proves nothing: copies inherit it, and a loopback port brings it back.
bool Tracer::follow(const Site& site, Fate fate, unsigned detail, const rte_mbuf* packet) {
  std::lock_guard lock(mutex_);
  auto entry = open_.find(packet);
  if (entry == open_.end()) return false;
  Trace& trace = entry->second;
  const bool corrects = isEnding(trace);
  const Step& last = trace.steps.back();
  if (corrects && (!isEnd(fate) || last.lcore != site.lcore || last.node != site.node)) {
    // The mbuf is on another journey, whose end must not be taken for a correction.
    done_.push_back(std::move(trace));
    open_.erase(entry);
    return false;
  }
  addStep(trace, site, fate, detail, packet);
  if (corrects) trace.steps.erase(trace.steps.end() - 2);
  return true;
}

void Tracer::begin(const Site& site, Fate fate, unsigned detail, rte_mbuf* packet) {
  std::lock_guard lock(mutex_);
  if (begun_ == count_) return;
  Trace trace{begun_ + 1, rte_rdtsc(), {}};
  addStep(trace, site, fate, detail, packet);
  trace.steps[0].micros = 0;
  // The mbuf may have been freed and used again since its last packet ended.
  Trace& place = open_[packet];
  if (!place.steps.empty()) done_.push_back(std::move(place));
  place = std::move(trace);
  packet->ol_flags |= flag_;
  begun_++;
}

void Tracer::see(const Site& site, Fate fate, unsigned detail, rte_mbuf* const* packets,
                 unsigned count) noexcept {
  if (!picking_) earlyWalk_[site.lcore] = true;
  const bool picks = !earlyWalk_[site.lcore] && (from_ ? site.node == *from_ : site.source);
  try {
    for (unsigned i = 0; i < count; i++) {
      rte_mbuf* packet = packets[i];
      if ((packet->ol_flags & flag_) && follow(site, fate, detail, packet)) continue;
      if (picks && begun_.load(std::memory_order_relaxed) < count_ &&
          filter_.matches(WithTags(packet).get()))
        begin(site, fate, detail, packet);
    }
  } catch (const std::exception&) {
    // Without memory a trace has a gap, and the packets go on.
  }
}

void Tracer::walked(unsigned lcore) noexcept {
  if (earlyWalk_[lcore]) earlyWalk_[lcore] = false;
  if (!anyEnding_.load(std::memory_order_relaxed)) return;
  std::lock_guard lock(mutex_);
  bool others = false;
  for (auto entry = open_.begin(); entry != open_.end();) {
    Trace& trace = entry->second;
    if (!trace.steps.empty() && isEnding(trace)) {
      if (trace.steps.back().lcore == lcore) {
        done_.push_back(std::move(trace));
        entry = open_.erase(entry);
        continue;
      }
      others = true;
    }
    ++entry;
  }
  anyEnding_ = others;
}

std::vector<Tracer::Trace> Tracer::take(bool all) {
  std::lock_guard lock(mutex_);
  std::vector<Trace> taken(std::make_move_iterator(done_.begin()),
                           std::make_move_iterator(done_.end()));
  done_.clear();
  if (all) {
    for (auto& [packet, trace] : std::exchange(open_, {})) taken.push_back(std::move(trace));
  }
  std::sort(taken.begin(), taken.end(), [](auto& a, auto& b) { return a.number < b.number; });
  return taken;
}

}  // namespace dpdk
