#include "rcu/readers.h"

#include <algorithm>

namespace dpdk {

Readers::Readers(unsigned limit, unsigned reserved)
    : Qsbr(limit + reserved), reserved_(reserved), names_(limit + reserved) {}

Readers::~Readers() {
  for (rte_rcu_qsbr_dq* queue : discarded_) rte_rcu_qsbr_dq_delete(queue);
}

void Readers::discard(rte_rcu_qsbr_dq* queue) {
  std::lock_guard lock(mutex_);
  discarded_.push_back(queue);
  auto deleted = [](rte_rcu_qsbr_dq* each) { return rte_rcu_qsbr_dq_delete(each) == 0; };
  discarded_.erase(std::remove_if(discarded_.begin(), discarded_.end(), deleted), discarded_.end());
}

std::optional<unsigned> Readers::takeId(std::string name, bool lcore) {
  std::lock_guard lock(mutex_);
  for (unsigned id = lcore ? 0 : reserved_; id < names_.size(); id++) {
    if (names_[id]) continue;
    names_[id] = std::move(name);
    return id;
  }
  return std::nullopt;
}

void Readers::returnId(unsigned id) {
  std::lock_guard lock(mutex_);
  names_[id].reset();
}

// DPDK tells who is late only in a text dump, so this reads its counters.
std::vector<Readers::State> Readers::states(uint64_t token) const {
  std::lock_guard lock(mutex_);
  std::vector<State> all;
  for (unsigned id = 0; id < names_.size(); id++) {
    if (!names_[id]) continue;
    uint64_t seen = __atomic_load_n(&raw()->qsbr_cnt[id].cnt, __ATOMIC_ACQUIRE);
    bool online = seen != __RTE_QSBR_CNT_THR_OFFLINE;
    all.push_back({*names_[id], online, online && seen < token});
  }
  return all;
}

std::unique_ptr<Reader> Reader::join(std::shared_ptr<Readers> readers, std::string name,
                                     bool lcore) {
  std::optional<unsigned> id = readers->takeId(std::move(name), lcore);
  return std::unique_ptr<Reader>(id ? new Reader(std::move(readers), *id) : nullptr);
}

Reader::Reader(std::shared_ptr<Readers> readers, unsigned id)
    : reader_(std::in_place, *readers, id), readers_(std::move(readers)), id_(id) {}

Reader::~Reader() {
  reader_.reset();
  readers_->returnId(id_);
}

}  // namespace dpdk
