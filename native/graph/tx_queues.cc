#include "graph/tx_queues.h"

#include <algorithm>
#include <set>
#include <thread>

#include "ethdev/tx_reclaim.h"
#include "support/forever.h"

namespace dpdk {
namespace {

constexpr std::chrono::seconds kLongestRecall{2};

struct AllTxQueues {
  std::mutex mutex;
  std::set<TxQueues*> all;
};

}  // namespace

TxQueues::TxQueues(Claims& claims, unsigned lcore) : claims_(claims), lcore_(lcore) {
  looks_.reserve(RTE_MAX_ETHPORTS);
  auto& list = forever<AllTxQueues>();
  std::lock_guard lock(list.mutex);
  list.all.insert(this);
}

TxQueues::~TxQueues() {
  auto& list = forever<AllTxQueues>();
  std::lock_guard lock(list.mutex);
  list.all.erase(this);
}

TxQueues::User::User(TxQueues& queues, std::function<void(uint16_t)> forget)
    : queues_(queues), forget_(std::move(forget)) {
  std::lock_guard lock(forever<AllTxQueues>().mutex);
  queues_.users_.insert(this);
}

TxQueues::User::~User() {
  std::lock_guard lock(forever<AllTxQueues>().mutex);
  queues_.users_.erase(this);
}

void TxQueues::claim(const std::shared_ptr<Port>& port, bool named) {
  const uint16_t id = port->id();
  std::lock_guard lock(forever<AllTxQueues>().mutex);
  if (!held_[id]) held_[id] = claims_.tx(port, lcore_);
  if (named) named_[id] = true;
  // The generation before may have left mbufs there.
  noteSent(id);
}

const QueueClaim* TxQueues::claimNow(uint16_t id) noexcept {
  std::lock_guard lock(forever<AllTxQueues>().mutex);
  held_[id] = claims_.tryTx(id, lcore_);
  return held_[id].get();
}

void TxQueues::tend() noexcept {
  if (recalled_.load(std::memory_order_relaxed)) {
    std::lock_guard lock(forever<AllTxQueues>().mutex);
    releaseRecalled();
  }
  const Clock::time_point now = Clock::now();
  for (uint16_t id = 0; id < RTE_MAX_ETHPORTS; id++) {
    if (!std::exchange(sent_[id], false) || !held_[id]) continue;
    if (held_[id]->port().device().quirks.freesSent) continue;
    auto look =
        std::find_if(looks_.begin(), looks_.end(), [id](auto& it) { return it.port == id; });
    if (look != looks_.end()) looks_.erase(look);
    looks_.push_back({id, now + kShortestReclaimPause, kShortestReclaimPause});
  }
  for (auto look = looks_.begin(); look != looks_.end();) {
    const SharedClaim& claim = held_[look->port];
    if (now < look->due) {
      ++look;
    } else if (claim && reclaimSent(claim->port(), claim->queue())) {
      look->pause = std::min(look->pause * kReclaimBackoff, kLongestReclaimPause);
      look->due = now + look->pause;
      ++look;
    } else {
      look = looks_.erase(look);
    }
  }
}

int TxQueues::longestSleep(int timeout) const {
  for (const Look& look : looks_) {
    // The looks go on for as long as the lcore is awake, but it must come to rest in the end.
    if (look.pause == kLongestReclaimPause) continue;
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(look.due - Clock::now());
    const int millis = std::max<int>(left.count(), 1);
    if (timeout < 0 || millis < timeout) timeout = millis;
  }
  return timeout;
}

void TxQueues::releaseRecalled() noexcept {
  recalled_ = false;
  for (uint16_t id = 0; id < RTE_MAX_ETHPORTS; id++) {
    if (!held_[id] || named_[id] || !held_[id]->port().recalled()) continue;
    for (const User* user : users_) user->forget_(id);
    held_[id] = nullptr;
  }
}

void TxQueues::recall(const Port& port) {
  const uint16_t id = port.id();
  auto& list = forever<AllTxQueues>();
  std::unique_lock lock(list.mutex);
  if (port.closed()) return;
  std::set<const QueueClaim*> claims;
  for (const TxQueues* queues : list.all) {
    if (queues->named_[id]) return;
    if (queues->held_[id]) claims.insert(queues->held_[id].get());
  }
  if (!claims.empty() && port.dependants() > claims.size()) return;
  port.recalled() = true;

  for (const auto end = Clock::now() + kLongestRecall; Clock::now() < end;) {
    bool awaited = false;
    for (TxQueues* queues : list.all) {
      if (!queues->held_[id] || queues->named_[id]) continue;
      if (std::unique_lock idle(queues->claims_.slice(queues->lcore_), std::try_to_lock); idle) {
        queues->releaseRecalled();
      } else {
        queues->recalled_ = awaited = true;
      }
    }
    if (!awaited) return;
    lock.unlock();
    std::this_thread::sleep_for(std::chrono::microseconds(200));
    lock.lock();
  }
}

}  // namespace dpdk
