#include "thash/predictable_rss.h"

#include <rte_errno.h>

#include <algorithm>

#include "eal/log.h"
#include "eal/table_memory.h"
#include "eal/wide_vectors.h"
#include "thash/toeplitz.h"

namespace dpdk {

PredictableRss::PredictableRss(std::string name, PredictableRssConfig config)
    : Resource(std::move(name)), config_(std::move(config)) {
  // DPDK can loop for ever on a helper that comes before one that it has.
  auto start = [this](const RssHelper& helper) {
    return config_.minimal ? helper.offset + helper.length : helper.offset;
  };
  std::sort(
      config_.helpers.begin(), config_.helpers.end(),
      [&](const RssHelper& one, const RssHelper& other) { return start(one) < start(other); });

  uint32_t flags = (config_.minimal ? RTE_THASH_MINIMAL_SEQ : 0) |
                   (config_.ignorePeriodOverflow ? RTE_THASH_IGNORE_PERIOD_OVERFLOW : 0);
  TableHeap heap(0, label());
  auto lock = heap.reserve(config_.helpers.size() * (4 << config_.retaBits), "rte_thash_init_ctx");
  {
    WideVectors wide;
    context_.reset(rte_thash_init_ctx(uniqueName().c_str(), config_.key.size(), config_.retaBits,
                                      config_.key.data(), flags));
  }
  if (!context_) heap.refuse("rte_thash_init_ctx");
  addHelpers();
  std::copy_n(rte_thash_get_key(context_.get()), config_.key.size(), config_.key.begin());
  verify();
}

void PredictableRss::addHelpers() {
  for (const RssHelper& helper : config_.helpers) {
    std::string index = toText(helpers_.size());
    LogScope log;
    log.check(rte_thash_add_helper(context_.get(), index.c_str(), helper.length, helper.offset),
              "rte_thash_add_helper", text("cannot add the helper ", helper.name),
              "move the helpers further apart, or use a larger retaSize, or ignorePeriodOverflow");
    helpers_.push_back(rte_thash_get_helper(context_.get(), index.c_str()));
  }
}

// DPDK gets a bit of the key wrong for some overlaps of helpers, and says nothing.
void PredictableRss::verify() const {
  OwnedToeplitz toeplitz(config_.key);
  const uint32_t mask = (1u << config_.retaBits) - 1;
  for (size_t i = 0; i < helpers_.size(); i++) {
    const RssHelper& helper = config_.helpers[i];
    for (uint32_t bit = 0; bit < config_.retaBits; bit++) {
      uint8_t tuple[Toeplitz::kMaxKey] = {};
      uint32_t at = helper.offset + helper.length - 1 - bit;
      tuple[at / 8] = 0x80 >> at % 8;
      if (complement(i, 0, toeplitz->hash(tuple, at / 8 + 1) & mask) == 1u << bit) continue;
      throw Failure(
          EINVAL, "rte_thash_add_helper",
          text("the helper ", helper.name, " overlaps another in a way that DPDK gets wrong"),
          "move the helpers further apart");
    }
  }
}

uint32_t PredictableRss::complement(size_t helper, uint32_t hash, uint32_t desired) const {
  return rte_thash_get_complement(helpers_.at(helper), hash, desired);
}

// DPDK's own search cannot keep to a range, so it is asked for one candidate at a time. Each value
// of the field's high bits has one.
bool PredictableRss::adjust(size_t helper, std::vector<uint8_t>& tuple,
                            const Search& search) const {
  const RssHelper& field = config_.helpers.at(helper);
  if (tuple.size() % 4 != 0 || tuple.size() + 4 > config_.key.size() ||
      tuple.size() * 8 < field.offset + field.length || search.min > search.max) {
    throw Failure(EINVAL, "addon", "wrong tuple or range");
  }
  // DPDK reads and writes a byte past the field, and the window is up to seven more.
  alignas(4) uint8_t padded[Toeplitz::kMaxKey + 8] = {};
  std::copy(tuple.begin(), tuple.end(), padded);
  auto* window = reinterpret_cast<unaligned_uint64_t*>(padded + field.offset / 8);
  const unsigned shift = 64 - field.offset % 8 - field.length, low = config_.retaBits;
  const uint64_t mask = (uint64_t{1} << field.length) - 1;
  auto read = [&]() -> uint32_t { return rte_be_to_cpu_64(*window) >> shift & mask; };

  const uint32_t first = search.min >> low, last = search.max >> low;
  uint32_t high = std::clamp(read() >> low, first, last), attempts = search.attempts;
  for (uint32_t left = last - first + 1; left > 0 && attempts > 0; left--) {
    *window ^= rte_cpu_to_be_64(((read() ^ high << low) & mask) << shift);
    high = high == last ? first : high + 1;
    rte_thash_adjust_tuple(context_.get(), helpers_[helper], padded, tuple.size(), search.desired,
                           1, nullptr, nullptr);
    if (read() < search.min || read() > search.max) continue;
    attempts--;
    if (search.accept && !search.accept(padded)) continue;
    std::copy_n(padded, tuple.size(), tuple.begin());
    return true;
  }
  return false;
}

}  // namespace dpdk
