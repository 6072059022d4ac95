#pragma once

#include "rcu/readers.h"
#include "support/resource.h"

namespace dpdk {

// A QSBR variable of the user's. Every walking lcore is one of its readers.
class Rcu final : public Resource {
 public:
  static constexpr unsigned kMaxReaders = 256;
  // Each adds to the cost of every walk.
  static constexpr unsigned kMaxOpen = 64;

  explicit Rcu(std::string label);
  ~Rcu() override;

  const std::shared_ptr<Readers> readers;

  // The names of the readers that have yet to pass the token, for a message.
  std::string late(uint64_t token) const;

 private:
  void release() noexcept override;
};

// Makes the calling lcore a reader of every Rcu, present and future. It starts online.
class LcoreReaders {
 public:
  explicit LcoreReaders(std::string name);
  ~LcoreReaders();
  LcoreReaders(const LcoreReaders&) = delete;

  void quiescent() {
    if (changed_.load(std::memory_order_relaxed)) refresh();
    for (const auto& reader : mine_) (*reader)->quiescent();
  }
  void online() {
    for (const auto& reader : mine_) (*reader)->online();
  }
  void offline() {
    for (const auto& reader : mine_) (*reader)->offline();
  }
  // Offline, for a sleep that may never end, in an Rcu that is made meanwhile too.
  void sleep();
  void wake();

 private:
  friend class Rcu;
  void join(const std::shared_ptr<Readers>& readers);
  void refresh() noexcept;
  void takeChanges() noexcept;

  std::vector<std::unique_ptr<Reader>> mine_;
  std::atomic<bool> changed_{false};
  const std::string name_;
  bool asleep_ = false;
  // Made by other threads. Unless it sleeps they are online, as it may be in the middle of a walk.
  std::vector<std::unique_ptr<Reader>> added_;
};

}  // namespace dpdk
