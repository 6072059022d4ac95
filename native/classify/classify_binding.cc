#include <algorithm>
#include <cstring>
#include <map>

#include "classify/build_thread.h"
#include "classify/classifier.h"
#include "eal/grace.h"
#include "packet/five_tuple.h"
#include "support/binding.h"

namespace dpdk {
namespace {

using namespace classify;

template <class T>
std::vector<T> copyItems(const Arg& arg) {
  Bytes bytes = arg.view();
  if (bytes.size % sizeof(T)) arg.refuse("whole items");
  std::vector<T> items(bytes.size / sizeof(T));
  if (bytes.size > 0) std::memcpy(items.data(), bytes.data, bytes.size);
  return items;
}

// Classifies and counts `count` items, a batch at a time. Returns how many matched.
template <class Match, class SizeOf>
size_t classifyAll(const Call& call, size_t count, Match match, SizeOf sizeOf) {
  const auto classifier = call[0].resource<Classifier>();
  if (!call[2].present()) call[2].refuse("an array for the results");
  int32_t* ids = call[2].optionalArray<int32_t>(count);
  const auto rules = classifier->current();
  Count* counts = classifier->ownCounts();
  const uint64_t missedBefore = counts[kNoMatch].hits;
  for (size_t done = 0; done < count; done += RuleSet::kBatch) {
    const unsigned batch = std::min<size_t>(RuleSet::kBatch, count - done);
    uint32_t slots[RuleSet::kBatch];
    match(*rules, done, batch, slots);
    for (unsigned i = 0; i < batch; i++) {
      ids[done + i] = rules->idOf(slots[i]);
      counts[slots[i]].add(sizeOf(done + i));
    }
  }
  return count - (counts[kNoMatch].hits - missedBefore);
}

size_t classifyKeys(const Call& call) {
  const unsigned keySize = call[3].integer<unsigned>();
  if (!isTupleKeySize(keySize)) call[3].refuse("the size of a 5-tuple key");
  const Bytes keys = call[1].view();
  return classifyAll(
      call, keys.size / keySize,
      [&](const RuleSet& rules, size_t from, unsigned count, uint32_t* slots) {
        rules.matchKeys(keys.data + from * keySize, keySize, count, slots);
      },
      [](size_t) { return 0; });
}

size_t classifyFrames(const Call& call) {
  // Reading the list may run JavaScript, so it comes before any pointer is taken.
  const std::vector<Arg> list = call[1].list();
  std::vector<Frame> frames;
  frames.reserve(list.size());
  for (const Arg& item : list) {
    const Bytes bytes = item.bytes();
    frames.push_back({bytes.data, static_cast<unsigned>(std::min<size_t>(bytes.size, INT32_MAX))});
  }
  return classifyAll(
      call, frames.size(),
      [&](const RuleSet& rules, size_t from, unsigned count, uint32_t* slots) {
        rules.matchFrames(&frames[from], count, slots);
      },
      [&](size_t index) { return frames[index].size; });
}

Napi::Value toRecord(Napi::Env env, Count count) {
  return Record(env)("hits", count.hits)("bytes", count.bytes).value();
}

// This JavaScript thread's builds, by their classifiers' handles.
thread_local std::map<Handle, std::unique_ptr<BuildThread>> builds;

void cancelAtCleanup(void* build) {
  builds.erase(std::find_if(builds.begin(), builds.end(),
                            [=](const auto& entry) { return entry.second.get() == build; }));
}

void startBuild(const Call& call) {
  const auto handle = call[0].integer<Handle>();
  if (builds.count(handle)) call[0].refuse("a classifier that is not building");
  auto build =
      std::make_unique<BuildThread>(call[0].resource<Classifier>(), copyItems<Rule>(call[1]),
                                    copyItems<int32_t>(call[2]), call[3].function());
  // Hooks run newest first, so the build ends before its session does.
  napi_add_env_cleanup_hook(call.env, cancelAtCleanup, (builds[handle] = std::move(build)).get());
}

std::unique_ptr<BuildThread> takeBuild(const Call& call) {
  auto entry = builds.extract(call[0].integer<Handle>());
  if (!entry) call[0].refuse("a classifier that is building");
  napi_remove_env_cleanup_hook(call.env, cancelAtCleanup, entry.mapped().get());
  return std::move(entry.mapped());
}

}  // namespace

void bindClassifier(Napi::Object exports) {
  define(exports, "classifierCreate", [](const Call& call) {
    return handles::add(std::make_shared<Classifier>(
        BuildLimits{call[0].integer<uint32_t>(1), call[1].integer<uint32_t>(1)}));
  });

  define(exports, "classifierStage", startBuild);
  define(exports, "classifierFinish", [](const Call& call) { takeBuild(call)->finish(); });
  define(exports, "classifierCancel", [](const Call& call) { takeBuild(call).reset(); });

  // The swap is done on return. The promise is for the old tables, which are slow to free.
  define(exports, "classifierCommit", [](const Call& call) {
    auto old = call[0].resource<Classifier>()->commit();
    return inBackground(call.env, [old = std::move(old)]() mutable { retire(std::move(old)); });
  });

  define(exports, "classifierKeys", classifyKeys);
  define(exports, "classifierFrames", classifyFrames);

  define(exports, "classifierCount", [](const Call& call) {
    const auto rules = call[0].resource<Classifier>()->current();
    const CountedRule* rule = rules->find(call[1].integer<int32_t>());
    return rule ? toRecord(call.env, rule->slot.count()) : call.env.Undefined();
  });

  define(exports, "classifierInfo", [](const Call& call) {
    const auto classifier = call[0].resource<Classifier>();
    Record info(call.env);
    info("memory", classifier->current()->memory());
    return info("unmatched", toRecord(call.env, classifier->counters()->total(kNoMatch))).value();
  });
}

}  // namespace dpdk
