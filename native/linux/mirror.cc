#include "linux/mirror.h"

#include <pthread.h>

namespace dpdk::kernel {

Mirror::Mirror(std::shared_ptr<Proxy> proxy, const MirrorConfig& config,
               std::function<void()> onWarning)
    : Resource("the route mirror"),
      warnings(std::move(onWarning)),
      proxy_(std::move(proxy), "a route mirror"),
      routes_(config.table, config.maxRoutes, warnings),
      neighbours_(std::in_place, config.maxNeighbours, proxy_->follower(), warnings),
      reader_(neighbours_->newReader()),
      cover_(config.table),
      writer_([this] { write(); }) {}

std::unique_lock<std::mutex> Mirror::visit() {
  std::unique_lock lock(visiting_);
  if (!open_) throw Failure(EBADF, "mirror", "the route mirror is closed", "create a new one");
  return lock;
}

void Mirror::release() noexcept {
  {
    std::scoped_lock lock(visiting_, mutex_);
    open_ = false;
    if (std::exchange(stopping_, true)) return;
  }
  work_.notify_one();
  writer_.join();
  routes_.close();
  std::lock_guard lock(observing_);
  reader_.reset();
  neighbours_.reset();
  proxy_ = {};
}

void Mirror::changed(const std::vector<Change>& changes) {
  std::scoped_lock lock(observing_, mutex_);
  if (stopping_) return;
  for (const Change& change : changes) {
    if (isRoutes(change.subject))
      cover_.filter(change, proxy_->follower().state()[change.subject], pending_);
    if (change.subject == kNeighbours) neighbours_->change(change.key, as<Neighbour>(change.after));
  }
  if (!pending_.empty()) work_.notify_one();
}

void Mirror::nudged(const State& state, RequestSocket& socket) {
  std::lock_guard lock(observing_);
  if (neighbours_) neighbours_->serve(state, socket);
}

void Mirror::sync(EventQueue* listing) {
  const Use<Mirror> open(shared_from_this(), "a sync");
  following_ ? proxy_->sync(nullptr) : proxy_->observe(shared_from_this());
  following_ = true;
  std::vector<Change> routes;
  std::packaged_task<void()> task([&] {
    if (listing) routes = routes_.list();
  });
  std::future<void> done = task.get_future();
  {
    std::lock_guard lock(mutex_);
    tasks_.push_back(std::move(task));
  }
  work_.notify_one();
  done.get();

  std::vector<EventQueue::Entry> entries;
  for (Change& route : routes)
    entries.push_back({EventQueue::Entry::kChange, 0, 0, std::move(route)});
  if (listing) listing->pushWhole(std::move(entries));
}

void Mirror::write() {
  pthread_setname_np(pthread_self(), "dpdk-mirror");
  for (bool last = false; !last;) {
    std::unique_lock lock(mutex_);
    auto due = [this] { return stopping_ || !pending_.empty() || !tasks_.empty(); };
    routes_.starved() ? void(work_.wait_for(lock, std::chrono::seconds(1), due))
                      : work_.wait(lock, due);
    last = stopping_;
    auto batch = std::exchange(pending_, {});
    auto tasks = std::exchange(tasks_, {});
    lock.unlock();
    try {
      if (!last) routes_.apply(std::move(batch));
    } catch (const std::exception& error) {
      warnings.add({ENOMEM, "mirror", text("the mirror has missed changes: ", error.what()),
                    "free memory, and open a new mirror"});
    }
    for (auto& task : tasks) task();
  }
}

}  // namespace dpdk::kernel
