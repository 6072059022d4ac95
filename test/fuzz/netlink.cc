// rtnetlink messages, through the copy of Linux's tables and on into a mirror's route table.
// Each part of an input is what one read of the socket gives.
#include <linux/rtnetlink.h>

#include "harness.h"
#include "linux/local_cover.h"
#include "linux/route_rules.h"
#include "linux/route_writer.h"
#include "linux/state.h"

namespace fuzz {
namespace {

using namespace dpdk::kernel;
using dpdk::addressBits;
using dpdk::maskOf;

// Few, so that the table is often full.
constexpr uint32_t kMaxRoutes = 4;

RouteWriter* writer;

bool equal(const Table& a, const Table& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](auto& x, auto& y) {
    return x.first == y.first && same(x.second, y.second);
  });
}

void put(Table& table, const Key& key, const Value& value) {
  value ? void(table[key] = value) : void(table.erase(key));
}

// Does with messages what a Follower and a Mirror do, and checks each step.
class Listener {
 public:
  void take(const nlmsghdr& message) {
    errorIn(message);
    awaitsUse(message);
    changesLinkDownRule(message);
    if (uint32_t id = readNexthopId(message)) state_.touchNexthop(id);
    const std::optional<Update> update = readUpdate(message);
    if (!update) return;
    const Key& key = update->key;
    REQUIRE(key.depth <= addressBits(key.family));
    REQUIRE((key.address & ~maskOf(addressBits(key.family))) == 0);
    REQUIRE(!prefixText(key).empty());

    std::optional<Table>& dump = dumps_[update->subject];
    if (update->flags & NLM_F_MULTI) {
      state_.addDumped(dump ? *dump : dump.emplace(), *update, message.nlmsg_seq & 1);
      return;
    }
    std::vector<Change> changes;
    state_.apply(*update, changes);
    for (const Change& change : changes) tell(change);
    if (dump) state_.replay(*dump, *update);
  }

  void finish() {
    for (Subject subject : {kLinks, kAddresses, kIpv4Routes, kIpv6Routes, kNeighbours}) {
      if (const std::optional<Table>& dump = dumps_[subject]) {
        for (const Change& change : state_.differences(subject, *dump)) {
          state_.commit(change);
          tell(change);
        }
        REQUIRE(equal(state_[subject], *dump));
      }
      REQUIRE(equal(state_[subject], told_[subject]));
    }
  }

  // Leaves the table empty for the next input, as making one takes too long.
  void write() {
    LocalCover::Batch removals;
    for (const auto& [key, routes] : pending_) removals.emplace_back(key, nullptr);
    writer->apply(std::move(pending_));

    Table wanted;
    for (const auto& [key, routes] : visible_) {
      const char* unsupported;
      if (auto target = Target::choose(*as<Routes>(routes), RT_TABLE_MAIN, unsupported))
        wanted[key] = target->route;
    }
    const std::vector<Change> listed = writer->list();
    REQUIRE(listed.size() + writer->counts().leftOut == wanted.size());
    for (const Change& route : listed) {
      REQUIRE(same(route.after, wanted[route.key]));
      const auto match = writer->match(route.key.family, route.key.address);
      REQUIRE(match && match->key.depth >= route.key.depth);
    }

    writer->apply(std::move(removals));
    const RouteWriter::Counts& counts = writer->counts();
    REQUIRE(counts.routes[0] + counts.routes[1] + counts.leftOut + counts.unsupported == 0);
  }

 private:
  // The changes alone must be enough to keep a copy.
  void tell(const Change& change) {
    Table& table = told_[change.subject];
    const auto known = table.find(change.key);
    REQUIRE(same(change.before, known == table.end() ? nullptr : known->second));
    put(table, change.key, change.after);
    if (!isRoutes(change.subject)) return;

    LocalCover::Batch batch;
    cover_.filter(change, state_[change.subject], batch);
    for (const auto& [key, routes] : batch) {
      // Each of these would fill millions of entries.
      if (key.depth > 0 && key.depth < 12) continue;
      put(visible_, key, routes);
      pending_.emplace_back(key, routes);
    }
  }

  State state_;
  std::optional<Table> dumps_[kSubjectCount];
  Table told_[kSubjectCount], visible_;
  LocalCover cover_{RT_TABLE_MAIN};
  LocalCover::Batch pending_;
};

}  // namespace

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  startEal();
  writer = new RouteWriter(RT_TABLE_MAIN, kMaxRoutes, *new Warnings([] {}));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Listener listener;
  for (const Bytes& part : partsOf(data, size, 64)) {
    forEachMessage(part.data(), part.size(), [&](const nlmsghdr& message) {
      // A copy, so that reading on into the next message is seen too.
      auto* start = reinterpret_cast<const uint8_t*>(&message);
      REQUIRE(message.nlmsg_len <= part.data() + part.size() - start);
      const Bytes alone(start, start + message.nlmsg_len);
      listener.take(*reinterpret_cast<const nlmsghdr*>(alone.data()));
    });
  }
  listener.finish();
  listener.write();
  return 0;
}

}  // namespace fuzz
