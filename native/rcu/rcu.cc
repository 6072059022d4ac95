#include "rcu/rcu.h"

#include <algorithm>
#include <set>

#include "support/forever.h"

namespace dpdk {
namespace {

struct Participants {
  std::mutex mutex;
  std::set<std::shared_ptr<Readers>> variables;
  std::set<LcoreReaders*> lcores;
};

}  // namespace

Rcu::Rcu(std::string name)
    : Resource(std::move(name)), readers(std::make_shared<Readers>(kMaxReaders, RTE_MAX_LCORE)) {
  auto& all = forever<Participants>();
  std::lock_guard lock(all.mutex);
  if (all.variables.size() >= kMaxOpen) {
    throw Failure(ENOSPC, "new Rcu", text(kMaxOpen, " Rcu objects are open, which is the limit"),
                  "close one, or let several structures share one");
  }
  all.variables.insert(readers);
  for (LcoreReaders* lcore : all.lcores) lcore->join(readers);
}

Rcu::~Rcu() { release(); }

void Rcu::release() noexcept {
  auto& all = forever<Participants>();
  std::lock_guard lock(all.mutex);
  all.variables.erase(readers);
  readers->abandoned = true;
  for (LcoreReaders* lcore : all.lcores) lcore->changed_ = true;
}

std::string Rcu::late(uint64_t token) const {
  std::string names;
  for (const Readers::State& state : readers->states(token)) {
    if (state.pending) names += text(names.empty() ? "" : ", ", state.name);
  }
  return names.empty() ? "its readers" : names;
}

LcoreReaders::LcoreReaders(std::string name) : name_(std::move(name)) {
  auto& all = forever<Participants>();
  std::lock_guard lock(all.mutex);
  for (const auto& readers : all.variables) join(readers);
  all.lcores.insert(this);
}

LcoreReaders::~LcoreReaders() {
  auto& all = forever<Participants>();
  std::lock_guard lock(all.mutex);
  all.lcores.erase(this);
}

void LcoreReaders::join(const std::shared_ptr<Readers>& readers) {
  added_.push_back(Reader::join(readers, name_, true));
  if (!asleep_) (*added_.back())->online();
  changed_ = true;
}

void LcoreReaders::sleep() {
  std::lock_guard lock(forever<Participants>().mutex);
  asleep_ = true;
  takeChanges();
  offline();
}

void LcoreReaders::wake() {
  std::lock_guard lock(forever<Participants>().mutex);
  asleep_ = false;
  takeChanges();
  online();
}

void LcoreReaders::refresh() noexcept {
  std::lock_guard lock(forever<Participants>().mutex);
  takeChanges();
}

void LcoreReaders::takeChanges() noexcept {
  changed_ = false;
  std::move(added_.begin(), added_.end(), std::back_inserter(mine_));
  added_.clear();
  auto abandoned = [](const auto& reader) { return reader->abandoned(); };
  mine_.erase(std::remove_if(mine_.begin(), mine_.end(), abandoned), mine_.end());
}

}  // namespace dpdk
