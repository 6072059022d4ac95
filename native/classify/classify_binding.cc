#include <algorithm>
#include <cstring>
#include <map>

#include "classify/build_thread.h"
#include "classify/classifier.h"
#include "eal/grace.h"
#include "eal/handle_binding.h"
#include "packet/five_tuple.h"

namespace dpdk {
namespace {

using namespace classify;
using ClassifierId = std::shared_ptr<Classifier>;

struct ClassifierHandle final : HandleOf<Classifier> {
  explicit ClassifierHandle(const ClassifierId& classifier)
      : HandleOf(classifier), tally(classifier->counters()) {}
  // Only the owner builds, and others may keep the classifier open after it.
  ~ClassifierHandle() override {
    if (owns()) (*this)->cancelBuilds();
  }

  const Counters::Tally tally;
};

template <class T>
std::vector<T> copyItems(Memory memory) {
  if (memory.size % sizeof(T)) refuse("the array", "whole items");
  std::vector<T> items(memory.size / sizeof(T));
  if (memory.size > 0) std::memcpy(items.data(), memory.data, memory.size);
  return items;
}

// Classifies and counts `count` items, a batch at a time. Returns how many matched.
template <class Match, class SizeOf>
size_t classifyAll(ClassifierHandle& classifier, Memory results, size_t count, Match match,
                   SizeOf sizeOf) {
  int32_t* ids = results.as<int32_t>(count);
  const auto rules = classifier->current();
  Count* counts = classifier.tally.counts();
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

size_t classifyKeys(ClassifierHandle& classifier, Memory keys, Memory results, unsigned keySize) {
  if (!isTupleKeySize(keySize)) refuse("keySize", "the size of a 5-tuple key");
  return classifyAll(
      classifier, results, keys.size / keySize,
      [&](const RuleSet& rules, size_t from, unsigned count, uint32_t* slots) {
        rules.matchKeys(keys.data + from * keySize, keySize, count, slots);
      },
      [](size_t) { return 0; });
}

// Reading the list may run JavaScript, so it comes first.
size_t classifyFrames(std::vector<Bytes> list, Memory results, ClassifierHandle& classifier) {
  std::vector<Frame> frames;
  frames.reserve(list.size());
  for (const Bytes& bytes : list)
    frames.push_back({bytes.data, static_cast<unsigned>(std::min<size_t>(bytes.size, INT32_MAX))});
  return classifyAll(
      classifier, results, frames.size(),
      [&](const RuleSet& rules, size_t from, unsigned count, uint32_t* slots) {
        rules.matchFrames(&frames[from], count, slots);
      },
      [&](size_t index) { return frames[index].size; });
}

struct RuleCount {
  RuleCount(Count count) : hits(count.hits), bytes(count.bytes) {}
  uint64_t hits, bytes;
  CROSSES(hits, bytes)
};

struct ClassifierStats {
  RuleCount unmatched;
  size_t memory;
  uint64_t rebuilds;
  CROSSES(unmatched, memory, rebuilds)
};

struct DescribedRule {
  int32_t id;
  std::string description;
  CROSSES(id, description)
};

// This JavaScript thread's builds, by their classifiers' ids, which outlast a close.
thread_local std::map<uint64_t, std::unique_ptr<BuildThread>> builds;

void cancelAtCleanup(void* build) {
  builds.erase(std::find_if(builds.begin(), builds.end(),
                            [=](const auto& entry) { return entry.second.get() == build; }));
}

void startBuild(Napi::Env env, ClassifierId classifier, Memory added, Memory deleted,
                std::string descriptions, Callback<void()> done) {
  const uint64_t id = classifier->serial();
  if (builds.count(id)) refuse("classifier", "one that is not building");
  auto build =
      std::make_unique<BuildThread>(classifier, copyItems<Rule>(added), copyItems<int32_t>(deleted),
                                    std::move(descriptions), done);
  // Hooks run newest first, so the build ends before its session does.
  napi_add_env_cleanup_hook(env, cancelAtCleanup, (builds[id] = std::move(build)).get());
}

std::unique_ptr<BuildThread> takeBuild(Napi::Env env, uint64_t id) {
  auto entry = builds.extract(id);
  if (!entry) refuse("classifier", "one that is building");
  napi_remove_env_cleanup_hook(env, cancelAtCleanup, entry.mapped().get());
  return std::move(entry.mapped());
}

void declareRecord(Declarations& out) {
  out.constants("ClassifierLimit", {{"rules", kMaxRules}});
  out.constants("PortMatchLayout", {OFFSET(PortMatch, from),
                                    OFFSET(PortMatch, to),
                                    OFFSET(PortMatch, value),
                                    OFFSET(PortMatch, mask),
                                    {"bytes", sizeof(PortMatch)}});
  out.constants("RuleLayout", {OFFSET(Rule, addresses),
                               {"addressBytes", sizeof Rule::addresses[0]},
                               OFFSET(Rule, ports),
                               OFFSET(Rule, id),
                               OFFSET(Rule, priority),
                               OFFSET(Rule, label),
                               OFFSET(Rule, lengths),
                               OFFSET(Rule, protocol),
                               OFFSET(Rule, protocolMask),
                               OFFSET(Rule, version),
                               {"bytes", sizeof(Rule)}});
}

const Binding changing([](Addon& addon) {
  declareRecord(addon.declarations);
  addon.define("classifierCreate(megabytes, seconds)", [](Within<uint32_t, 1> megabytes,
                                                          Within<uint32_t, 1> seconds) {
    return ownAs<ClassifierHandle>(std::make_shared<Classifier>(BuildLimits{megabytes, seconds}));
  });
  addon.define("classifierOpen(classifier)", [](Use<Classifier> classifier) {
    return useAs<ClassifierHandle>(received(classifier));
  });
  addon.define(
      "classifierLabel(classifier, label)",
      [](ClassifierId classifier, std::string label) { return classifier->numberOf(label); });

  addon.define("classifierStage(classifier, added, deleted, descriptions, done)", startBuild);
  addon.define("classifierFinish(classifier)",
               [](Napi::Env env, uint64_t id) { takeBuild(env, id)->finish(); });
  addon.define("classifierCancel(classifier)",
               [](Napi::Env env, uint64_t id) { takeBuild(env, id).reset(); });

  // The swap is done on return. The promise is for the old tables, which are slow to free.
  addon.define("classifierCommit(classifier)", [](ClassifierId classifier) {
    return inBackground([old = classifier->commit()]() mutable { retire(std::move(old)); });
  });
});

const Binding reading([](Addon& addon) {
  addon.define("classifierKeys(keys, results, keySize)", classifyKeys);
  addon.define("classifierFrames(frames, results)", classifyFrames);

  addon.define("classifierSize()",
               [](ClassifierHandle& classifier) { return classifier->current()->rules().size(); });
  addon.define("classifierRule(id)", [](ClassifierHandle& classifier, Within<int32_t, -1> id) {
    const auto rules = classifier->current();
    const CountedRule* rule = rules->find(id);
    return rule ? std::optional(rule->description) : std::nullopt;
  });
  addon.define("classifierRules()", [](ClassifierHandle& classifier) {
    const auto rules = classifier->current();
    std::vector<DescribedRule> all;
    for (const auto& each : rules->rules()) all.push_back({each->rule.id, each->description});
    return all;
  });
  addon.define("classifierCount(id)", [](ClassifierHandle& classifier, Within<int32_t, -1> id) {
    const auto rules = classifier->current();
    const CountedRule* rule = rules->find(id);
    return rule ? std::optional<RuleCount>(rule->slot.count()) : std::nullopt;
  });
  addon.define("classifierStats()", [](ClassifierHandle& classifier) {
    return ClassifierStats{classifier->counters()->total(kNoMatch), classifier->current()->memory(),
                           classifier->rebuilds()};
  });
});

}  // namespace
}  // namespace dpdk
