#pragma once

#include <rte_thash.h>

#include <functional>
#include <vector>

#include "support/crossing.h"
#include "support/resource.h"

namespace dpdk {

struct RssHelper {
  std::string name;
  uint32_t offset, length;  // in bits
  CROSSES(name, offset, length)
};

struct PredictableRssConfig {
  std::vector<uint8_t> key;
  uint32_t retaBits;
  std::vector<RssHelper> helpers;
  bool minimal;
  bool ignorePeriodOverflow;
  CROSSES(key, retaBits, helpers, minimal, ignorePeriodOverflow)
};

// An rte_thash context. All its helpers are added at once, so that the key never changes.
class PredictableRss final : public Resource {
 public:
  PredictableRss(std::string label, PredictableRssConfig config);

  // With the key as the helpers have made it, and with them in order of offset.
  const PredictableRssConfig& config() const { return config_; }
  uint32_t complement(size_t helper, uint32_t hash, uint32_t desired) const;
  struct Search {
    uint32_t desired, attempts;
    uint32_t min, max;                           // of the helper's field
    std::function<bool(const uint8_t*)> accept;  // may be empty
  };
  // Leaves `tuple` as it was unless a candidate is accepted.
  bool adjust(size_t helper, std::vector<uint8_t>& tuple, const Search& search) const;

 private:
  void addHelpers();
  void verify() const;

  PredictableRssConfig config_;
  std::unique_ptr<rte_thash_ctx, void (*)(rte_thash_ctx*)> context_{nullptr, rte_thash_free_ctx};
  std::vector<rte_thash_subtuple_helper*> helpers_;
};

}  // namespace dpdk
