#include "graph/claims.h"

namespace dpdk {

SharedClaim Claims::share(const Key& key) {
  Entry& entry = entries_.at(key);
  entry.users++;
  return SharedClaim(entry.claim.get(), [this, key](const QueueClaim*) {
    std::lock_guard lock(mutex_);
    if (--entries_.at(key).users == 0) entries_.erase(key);
  });
}

SharedClaim Claims::rx(std::shared_ptr<Port> port, uint16_t queue, const std::string& owner,
                       uint64_t generation) {
  std::lock_guard lock(mutex_);
  Key key{kRx, port.get(), queue};
  auto entry = entries_.find(key);
  if (entry == entries_.end() || entry->second.generation == generation) {
    // For a second user in one generation, this throws the port's usual error.
    entries_.emplace(key, Entry{std::make_unique<QueueClaim>(port, kRx, queue, owner), 0, 0});
  }
  entries_.at(key).generation = generation;
  return share(key);
}

SharedClaim Claims::tx(std::shared_ptr<Port> port, unsigned lcore) {
  std::lock_guard lock(mutex_);
  Key key{kTx, port.get(), lcore};
  if (!entries_.count(key)) {
    std::string owner = text("lcore ", lcore, " of a graph");
    entries_.emplace(key,
                     Entry{std::make_unique<QueueClaim>(port, kTx, std::nullopt, owner), 0, 0});
  }
  return share(key);
}

SharedClaim Claims::tryTx(uint16_t id, unsigned lcore) noexcept {
  try {
    auto port = Port::byId(id);
    if (!port || port->recalled()) return nullptr;
    {
      std::lock_guard lock(mutex_);
      if (Key key{kTx, port.get(), lcore}; entries_.count(key)) return share(key);
    }
    return QueueClaim::possible(*port, kTx) ? tx(port, lcore) : nullptr;
  } catch (const std::exception&) {
    return nullptr;
  }
}

}  // namespace dpdk
