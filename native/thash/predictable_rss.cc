#include "thash/predictable_rss.h"

#include <rte_errno.h>

#include <algorithm>

#include "eal/log.h"
#include "eal/table_memory.h"
#include "thash/toeplitz.h"

namespace dpdk {

PredictableRss::PredictableRss(std::string name, PredictableRssConfig config)
    : Shared(std::move(name)), config_(std::move(config)) {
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
  context_.reset(rte_thash_init_ctx(uniqueName().c_str(), config_.key.size(), config_.retaBits,
                                    config_.key.data(), flags));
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

bool PredictableRss::adjust(size_t helper, std::vector<uint8_t>& tuple, uint32_t desired,
                            uint32_t attempts,
                            const std::function<bool(const uint8_t*)>& accept) const {
  const RssHelper& field = config_.helpers.at(helper);
  if (tuple.size() % 4 != 0 || tuple.size() + 4 > config_.key.size() ||
      tuple.size() * 8 < field.offset + field.length) {
    throw Failure(EINVAL, "addon", "wrong length of tuple");
  }
  // DPDK reads and writes a byte past the field.
  alignas(4) uint8_t padded[Toeplitz::kMaxKey] = {};
  std::copy(tuple.begin(), tuple.end(), padded);

  // No exception may pass through DPDK's frames.
  struct Question {
    const std::function<bool(const uint8_t*)>& accept;
    std::exception_ptr thrown;
  } question{accept, nullptr};
  rte_thash_check_tuple_t ask = [](void* data, uint8_t* candidate) -> int {
    auto& asked = *static_cast<Question*>(data);
    try {
      return !asked.accept || asked.accept(candidate);
    } catch (...) {
      asked.thrown = std::current_exception();
      return 1;
    }
  };
  int result = rte_thash_adjust_tuple(context_.get(), helpers_[helper], padded, tuple.size(),
                                      desired, attempts, ask, &question);
  if (question.thrown) std::rethrow_exception(question.thrown);
  if (result == 0) std::copy_n(padded, tuple.size(), tuple.begin());
  return result == 0;
}

}  // namespace dpdk
