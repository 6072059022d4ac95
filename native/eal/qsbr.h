#pragma once

#include <rte_rcu_qsbr.h>

#include <new>

namespace dpdk {

// An rte_rcu_qsbr variable and its memory. DPDK does not check reader ids.
class Qsbr {
 public:
  explicit Qsbr(unsigned readers)
      : raw_(static_cast<rte_rcu_qsbr*>(operator new(rte_rcu_qsbr_get_memsize(readers), kAlign))) {
    rte_rcu_qsbr_init(raw_, readers);
  }
  ~Qsbr() { operator delete(raw_, kAlign); }
  Qsbr(const Qsbr&) = delete;

  rte_rcu_qsbr* raw() const { return raw_; }
  uint64_t start() { return rte_rcu_qsbr_start(raw_); }
  bool passed(uint64_t token) { return rte_rcu_qsbr_check(raw_, token, false); }

 private:
  static constexpr std::align_val_t kAlign{RTE_CACHE_LINE_SIZE};

  rte_rcu_qsbr* const raw_;
};

// A registered reader, which starts offline.
class QsbrReader {
 public:
  QsbrReader(Qsbr& qsbr, unsigned id) : raw_(qsbr.raw()), id_(id) {
    rte_rcu_qsbr_thread_register(raw_, id_);
  }
  ~QsbrReader() {
    offline();
    rte_rcu_qsbr_thread_unregister(raw_, id_);
  }
  QsbrReader(const QsbrReader&) = delete;

  void online() { rte_rcu_qsbr_thread_online(raw_, id_); }
  void offline() { rte_rcu_qsbr_thread_offline(raw_, id_); }
  void quiescent() { rte_rcu_qsbr_quiescent(raw_, id_); }

 private:
  rte_rcu_qsbr* const raw_;
  const unsigned id_;
};

}  // namespace dpdk
