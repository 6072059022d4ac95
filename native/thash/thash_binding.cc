#include "eal/shared_binding.h"
#include "thash/predictable_rss.h"
#include "thash/toeplitz.h"

namespace dpdk {
namespace {

using RssUser = UserOf<PredictableRss>;

// JavaScript owns the tables, so that a Toeplitz needs no Eal and is collected like any object.
Toeplitz toToeplitz(const Arg& tables, size_t tupleSize) {
  Bytes memory = tables.view();
  size_t keySize = (memory.size + 4096) / 1032;
  if (keySize < Toeplitz::kMinKey || Toeplitz::tableBytes(keySize) != memory.size ||
      reinterpret_cast<uintptr_t>(memory.data) % 8 || tupleSize + 4 > keySize) {
    tables.refuse("the tables of a key that is long enough");
  }
  return {memory.data, keySize};
}

void hashBulk(const Call& call) {
  auto size = call[2].integer<size_t>(1, Toeplitz::kMaxKey);
  Toeplitz toeplitz = toToeplitz(call[0], size);
  Bytes tuples = call[1].view();
  size_t count = tuples.size / size;
  auto* out = call[3].optionalArray<uint32_t>(count);
  if (!out) return;
  if (call[4].boolean() && Toeplitz::hasGfni())
    return toeplitz.hashByGfni(tuples.data, size, count, out);
  toeplitz.hashByTable(tuples.data, size, count, out);
}

PredictableRssConfig toConfig(const Arg& options) {
  PredictableRssConfig config{
      options["key"].copyBytes(),
      options["retaBits"].integer<uint32_t>(RTE_THASH_RETA_SZ_MIN, RTE_THASH_RETA_SZ_MAX),
      {},
      options["minimal"].boolean(),
      options["ignorePeriodOverflow"].boolean()};
  if (config.key.size() < Toeplitz::kMinKey || config.key.size() > Toeplitz::kMaxKey) {
    options["key"].refuse("a Toeplitz key");
  }
  const uint32_t bits = (config.key.size() - 4) * 8;
  for (const Arg& helper : options["helpers"].list()) {
    // DPDK shifts 32-bit numbers by the length.
    auto length = helper["length"].integer<uint32_t>(config.retaBits, 32);
    config.helpers.push_back(
        {helper["name"].string(), helper["offset"].integer<uint32_t>(0, bits - length), length});
  }
  return config;
}

Napi::Value openRss(const Call& call) {
  auto rss = call[0].value().IsNumber()
                 ? sharedObject<PredictableRss>(call[0])
                 : Shared::make<PredictableRss>("the PredictableRss", toConfig(call[0]));
  const PredictableRssConfig& config = rss->config();
  std::vector<Napi::Value> helpers;
  for (const RssHelper& helper : config.helpers) {
    Record record(call.env);
    helpers.push_back(
        record("name", helper.name)("offset", helper.offset)("length", helper.length).value());
  }
  Record record = describeNewUser(call.env, std::make_shared<RssUser>(rss));
  record("key", Napi::Buffer<uint8_t>::Copy(call.env, config.key.data(), config.key.size()));
  return record("retaBits", config.retaBits)("helpers", helpers).value();
}

Napi::Value adjust(const Call& call) {
  // The callback may close it.
  std::shared_ptr<PredictableRss> rss = currentUser<RssUser>().pointer();
  std::vector<uint8_t> tuple = call[1].copyBytes();
  auto copy = [&](const uint8_t* bytes) {
    return Napi::Buffer<uint8_t>::Copy(call.env, bytes, tuple.size());
  };
  PredictableRss::Search search{call[2].integer<uint32_t>(),
                                call[3].integer<uint32_t>(1),
                                call[5].integer<uint32_t>(),
                                call[6].integer<uint32_t>(),
                                {}};
  if (call[4].present()) {
    search.accept = [&, callback = call[4].function()](const uint8_t* candidate) {
      Napi::HandleScope scope(call.env);
      return Arg(callJs(callback, {copy(candidate)}), "result").boolean();
    };
  }
  bool found = rss->adjust(call[0].integer<size_t>(), tuple, search);
  return found ? copy(tuple.data()) : call.env.Undefined();
}

}  // namespace

void bindToeplitz(Napi::Object exports) {
  define(exports, "toeplitzHasGfni", [](const Call&) { return Toeplitz::hasGfni(); });
  define(exports, "toeplitzFill", [](const Call& call) {
    std::vector<uint8_t> key = call[0].copyBytes();
    toToeplitz(call[1], 0);
    Bytes tables = call[1].view();
    if (tables.size != Toeplitz::tableBytes(key.size())) call[1].refuse("of the key's size");
    Toeplitz::fillTables(tables.data, key.data(), key.size());
  });
  define(exports, "toeplitzHashBulk", hashBulk);

  define(exports, "rssOpen", openRss);
  define(exports, "rssComplement", [](const Call& call) {
    return currentUser<RssUser>()->complement(
        call[0].integer<size_t>(), call[1].integer<uint32_t>(), call[2].integer<uint32_t>());
  });
  define(exports, "rssAdjust", adjust);
}

}  // namespace dpdk
