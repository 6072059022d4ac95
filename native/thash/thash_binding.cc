#include "eal/handle_binding.h"
#include "thash/predictable_rss.h"
#include "thash/toeplitz.h"

namespace dpdk {
namespace {

using RssHandle = HandleOf<PredictableRss>;
using Key = std::vector<uint8_t>;

// JavaScript owns the tables, so that a Toeplitz needs no Eal and is collected like any object.
Toeplitz toToeplitz(Memory tables, size_t tupleSize) {
  const size_t keySize =
      (tables.size + 4 * Toeplitz::kRowBytes) / (Toeplitz::kMatrixBytes + Toeplitz::kRowBytes);
  if (keySize < Toeplitz::kMinKey || Toeplitz::tableBytes(keySize) != tables.size ||
      reinterpret_cast<uintptr_t>(tables.data) % 8 || tupleSize + 4 > keySize) {
    refuse("tables", "those of a key that is long enough");
  }
  return {tables.data, keySize};
}

void hashBulk(Memory tables, Memory tuples, Within<size_t, 1, Toeplitz::kMaxKey> size, Memory out,
              bool gfni) {
  const Toeplitz toeplitz = toToeplitz(tables, size);
  const size_t count = tuples.size / size;
  auto* hashes = out.as<uint32_t>(count);
  if (count == 0) return;
  if (gfni && Toeplitz::hasGfni()) return toeplitz.hashByGfni(tuples.data, size, count, hashes);
  toeplitz.hashByTable(tuples.data, size, count, hashes);
}

void check(const PredictableRssConfig& config) {
  if (config.retaBits < RTE_THASH_RETA_SZ_MIN || config.retaBits > RTE_THASH_RETA_SZ_MAX)
    refuse("retaBits", "within DPDK's limits");
  if (config.key.size() < Toeplitz::kMinKey || config.key.size() > Toeplitz::kMaxKey)
    refuse("key", "a Toeplitz key");
  const uint32_t bits = (config.key.size() - 4) * 8;
  for (const RssHelper& helper : config.helpers) {
    // DPDK shifts 32-bit numbers by the length.
    if (helper.length < config.retaBits || helper.length > 32 ||
        helper.offset > bits - helper.length)
      refuse("a helper", "within the longest tuple, and of at most 32 bits");
  }
}

struct RssContext {
  Key key;
  uint32_t retaBits;
  std::vector<RssHelper> helpers;
  CROSSES(key, retaBits, helpers)
};

std::optional<Key> adjust(RssHandle& handle, size_t helper, Key tuple, uint32_t desired,
                          Within<uint32_t, 1> attempts, std::optional<Callback<bool(Key)>> accept,
                          uint32_t min, uint32_t max) {
  // The callback may close it.
  const std::shared_ptr<PredictableRss> rss = handle.pointer();
  PredictableRss::Search search{desired, attempts, min, max, {}};
  if (accept) {
    search.accept = [&](const uint8_t* candidate) {
      return (*accept)(Key(candidate, candidate + tuple.size()));
    };
  }
  return rss->adjust(helper, tuple, search) ? std::optional(tuple) : std::nullopt;
}

std::string standardKeyInHex() {
  std::string hex;
  for (uint8_t byte : kStandardRssKey) {
    for (int digit : {byte >> 4, byte & 15}) hex += "0123456789abcdef"[digit];
  }
  return hex;
}

const Binding binding([](Addon& addon) {
  addon.declarations.text("STANDARD_RSS_KEY", standardKeyInHex());
  addon.declarations.constants("ToeplitzLayout", {{"minKey", Toeplitz::kMinKey},
                                                  {"maxKey", Toeplitz::kMaxKey},
                                                  {"matrixWords", Toeplitz::kMatrixBytes / 4},
                                                  {"rowWords", Toeplitz::kRowBytes / 4}});
  addon.define("toeplitzHasGfni()", Toeplitz::hasGfni);
  addon.define("toeplitzFill(key, tables)", [](Key key, Memory tables) {
    toToeplitz(tables, 0);
    if (tables.size != Toeplitz::tableBytes(key.size())) refuse("tables", "of the key's size");
    Toeplitz::fillTables(tables.data, key.data(), key.size());
  });
  addon.define("toeplitzHashBulk(tables, tuples, size, out, gfni)", hashBulk);

  addon.define("rssCreate(config)", [](PredictableRssConfig config) {
    check(config);
    requireEal();
    return own(std::make_shared<PredictableRss>("the PredictableRss", config));
  });
  addon.define("rssOpen(rss)",
               [](Use<PredictableRss> rss) { return useAs<RssHandle>(received(rss)); });
  addon.define("rssContext()", [](RssHandle& rss) {
    return RssContext{rss->config().key, rss->config().retaBits, rss->config().helpers};
  });
  addon.define("rssComplement(helper, hash, desired)",
               [](RssHandle& rss, size_t helper, uint32_t hash, uint32_t desired) {
                 return rss->complement(helper, hash, desired);
               });
  addon.define("rssAdjust(helper, tuple, desired, attempts, accept, min, max)", adjust);
});

}  // namespace
}  // namespace dpdk
