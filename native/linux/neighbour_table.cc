#include "linux/neighbour_table.h"

#include <random>

#include "packet/bytes.h"

namespace dpdk::kernel {
namespace {

constexpr size_t kMostWanted = 4096;
// An attempt takes a place in Linux's table for three seconds, and that has 1024 by default. A scan
// of a subnet must not fill it.
constexpr double kUnknownHostsPerSecond = 200;
constexpr unsigned kUnknownHostsAtOnce = 256;

struct HashKey {
  explicit HashKey(const Key& key) {
    store(bytes, key.address);
    store<uint64_t>(bytes + 16, uint64_t{key.index} << 8 | key.family);
  }
  uint8_t bytes[24];
};

}  // namespace

NeighbourTable::NeighbourTable(uint32_t capacity, Follower& follower, Warnings& warnings)
    : hash_("the neighbour table",
            {capacity, sizeof(HashKey), 0, HashKind::kJhash, std::random_device()(), {}, true, {}}),
      follower_(follower),
      warnings_(warnings) {}

NeighbourTable::Word NeighbourTable::find(Reader& reader, const Key& key) const {
  const HashKey packed(key);
  Word word = 0;
  hash_.lookup(reader, packed.bytes, hash_.signature(packed.bytes),
               reinterpret_cast<uint8_t*>(&word));
  return word;
}

bool NeighbourTable::put(const Key& key, Word word) {
  const HashKey packed(key);
  return hash_.add(packed.bytes, hash_.signature(packed.bytes),
                   reinterpret_cast<const uint8_t*>(&word)) != Hash::kNone;
}

void NeighbourTable::change(const Key& key, const Neighbour* neighbour) {
  if (neighbour) {
    const Word word = neighbour->mac | (neighbour->stale ? kStale : 0);
    if (!put(key, word)) {
      if (leftOut_.empty()) {
        warnings_.add(
            {ENOSPC, "mirror",
             text("the mirror is full with ", size(), " neighbours, and leaves others out"),
             "raise maxNeighbours"});
      }
      leftOut_[key] = word;
    }
  } else if (leftOut_.erase(key) == 0) {
    const HashKey packed(key);
    hash_.remove(packed.bytes, hash_.signature(packed.bytes));
    auto next = leftOut_.begin();
    if (next != leftOut_.end() && put(next->first, next->second)) leftOut_.erase(next);
  }
  version_++;
}

void NeighbourTable::want(const Key& key, bool gateway) noexcept {
  try {
    std::lock_guard lock(mutex_);
    if (wanted_.size() >= kMostWanted && !gateway) return;
    wanted_[key] |= gateway;
  } catch (const std::bad_alloc&) {
    return;
  }
  follower_.nudge();
}

void NeighbourTable::serve(const State& state, RequestSocket& socket) {
  std::unique_lock lock(mutex_);
  const std::map<Key, bool> wanted = std::exchange(wanted_, {});
  lock.unlock();
  Rate rate(kUnknownHostsPerSecond);
  rate.depth = rate.cost * kUnknownHostsAtOnce;

  for (const auto& [key, gateway] : wanted) {
    const Value value = state.find(kNeighbours, key);
    const Neighbour* known = as<Neighbour>(value);
    if (known ? !known->stale : !gateway && !unknownHosts_.take(rate, rte_rdtsc())) continue;
    // Linux says nothing as it starts to check.
    if (known && !leftOut_.count(key)) put(key, known->mac);
    const int error = socket.useNeighbour(key);
    const bool news = std::exchange(lastError_, error) != error;
    if (!news || (error != EPERM && error != ENOBUFS)) continue;
    warnings_.add({error, "RTM_NEWNEIGH",
                   error == EPERM ? "resolving a neighbour needs CAP_NET_ADMIN"
                                  : "Linux's neighbour table is full",
                   error == EPERM
                       ? "run as root, or with that capability"
                       : "raise net.ipv4.neigh.default.gc_thresh3, and the same for ipv6"});
  }
}

}  // namespace dpdk::kernel
