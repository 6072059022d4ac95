#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "eal/qsbr.h"

namespace dpdk {

// A QSBR variable whose readers have names, and ids that it hands out.
class Readers : public Qsbr {
 public:
  // `reserved` of the ids are kept for lcores.
  Readers(unsigned limit, unsigned reserved);
  ~Readers();

  struct State {
    std::string name;
    bool online;
    bool pending;  // has yet to pass the token
  };
  std::vector<State> states(uint64_t token) const;

  // DPDK cannot delete a defer queue until all its entries are due, so one may have to wait here.
  void discard(rte_rcu_qsbr_dq* queue);

  // Set once nothing can start a grace period any more.
  std::atomic<bool> abandoned{false};

 private:
  friend class Reader;
  std::optional<unsigned> takeId(std::string name, bool lcore);
  void returnId(unsigned id);

  const unsigned reserved_;
  mutable std::mutex mutex_;
  std::vector<std::optional<std::string>> names_;
  std::vector<rte_rcu_qsbr_dq*> discarded_;
};

class Reader {
 public:
  // Null when every id is taken.
  static std::unique_ptr<Reader> join(std::shared_ptr<Readers> readers, std::string name,
                                      bool lcore);
  ~Reader();

  QsbrReader* operator->() { return &*reader_; }
  bool abandoned() const { return readers_->abandoned; }

 private:
  Reader(std::shared_ptr<Readers> readers, unsigned id);

  std::optional<QsbrReader> reader_;
  const std::shared_ptr<Readers> readers_;
  const unsigned id_;
};

}  // namespace dpdk
