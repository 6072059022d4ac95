// RCU between the lcores, which read, and the control path, which replaces what they read.
#pragma once

#include <rte_rcu_qsbr.h>

#include <memory>

namespace dpdk {

// Makes the calling lcore a reader. It starts offline.
class GraceReader {
 public:
  explicit GraceReader(unsigned lcoreId);
  ~GraceReader();
  GraceReader(const GraceReader&) = delete;

  void online() { rte_rcu_qsbr_thread_online(qsbr_, id_); }
  void offline() { rte_rcu_qsbr_thread_offline(qsbr_, id_); }
  void quiescent() { rte_rcu_qsbr_quiescent(qsbr_, id_); }

 private:
  rte_rcu_qsbr* qsbr_;
  unsigned id_;
};

// Starts the thread that frees what was retired, so that retire() has nothing left that can fail.
void startReclaimer();
// Lets go of `garbage` once every lcore has finished its current walk. It never waits for one.
void retire(std::shared_ptr<void> garbage);
// Blocks until everything retired so far is gone.
void awaitRetired();

}  // namespace dpdk
