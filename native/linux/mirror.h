#pragma once

#include <condition_variable>

#include "linux/local_cover.h"
#include "linux/neighbour_table.h"
#include "linux/proxy.h"
#include "linux/route_writer.h"

namespace dpdk::kernel {

struct MirrorConfig {
  uint32_t table, maxRoutes, maxNeighbours;
};

// Linux's routes and neighbours, in tables that lcores read. Routes are written on a thread of
// their own, so that growing the table holds up neither events nor neighbours.
class Mirror final : public Resource,
                     public Proxy::Observer,
                     public std::enable_shared_from_this<Mirror> {
 public:
  Mirror(std::shared_ptr<Proxy> proxy, const MirrorConfig& config, std::function<void()> onWarning);
  ~Mirror() override { release(); }

  // Blocks until the tables have all that Linux had at the call. Then lists the routes, if asked.
  // The first call starts the mirror. One at a time.
  void sync(EventQueue* listing);

  // Keeps the tables for a quick look from a thread that has no Use, which would make a close() at
  // that moment fail. Throws EBADF once they have gone.
  std::unique_lock<std::mutex> visit();

  const Proxy& proxy() const { return *proxy_.get(); }
  const RouteWriter& routes() const { return routes_; }
  NeighbourTable& neighbours() { return *neighbours_; }
  // For the Eal's own thread.
  NeighbourTable::Word findNeighbour(const Key& key) { return neighbours_->find(*reader_, key); }

  Warnings warnings;
  const FlowHash hash;

 private:
  void release() noexcept override;
  void changed(const std::vector<Change>& changes) override;
  void nudged(const State& state, RequestSocket& socket) override;
  void write();

  Use<Proxy> proxy_;
  bool following_ = false;
  std::mutex visiting_;
  bool open_ = true;
  RouteWriter routes_;
  // Guards the neighbours against release(), as the follower may be in a call then.
  std::mutex observing_;
  std::optional<NeighbourTable> neighbours_;
  std::unique_ptr<Reader> reader_;

  std::mutex mutex_;
  std::condition_variable work_;
  LocalCover cover_;
  LocalCover::Batch pending_;
  std::deque<std::packaged_task<void()>> tasks_;
  bool stopping_ = false;
  std::thread writer_;
};

}  // namespace dpdk::kernel
