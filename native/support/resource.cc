#include "support/resource.h"

#include <map>
#include <random>
#include <vector>

#include "support/forever.h"

namespace dpdk {
namespace {

// No Use may be let go under the mutex, as the last one takes it.
struct Registry {
  std::mutex mutex;
  bool open = false;
  std::map<uint64_t, std::shared_ptr<Resource>> resources;
  std::map<uint64_t, Use<Resource>> tickets;
  // From a random start, so that an id from another process names nothing here.
  uint64_t last = uint64_t{std::random_device()()} << 20;
};

}  // namespace

size_t Resource::dependants() const {
  std::lock_guard lock(mutex_);
  return dependants_.size();
}

void Resource::close() {
  std::unique_lock lock(mutex_);
  if (owned_ && !dependants_.empty()) {
    throw Failure(EBUSY, "close", text(label_, " is in use by ", *dependants_.begin()),
                  "stop or close what uses it first");
  }
  owned_ = false;
  closeIfUnused(lock);
}

void Resource::abandon() noexcept {
  std::unique_lock lock(mutex_);
  owned_ = false;
  closeIfUnused(lock);
}

bool Resource::addUse(const std::string& dependant) {
  std::lock_guard lock(mutex_);
  if (closed()) return false;
  if (!dependant.empty()) dependants_.insert(dependant);
  uses_++;
  return true;
}

void Resource::removeUse(const std::string& dependant) noexcept {
  std::unique_lock lock(mutex_);
  if (!dependant.empty()) dependants_.erase(dependants_.find(dependant));
  uses_--;
  closeIfUnused(lock);
}

void Resource::closeIfUnused(std::unique_lock<std::mutex>& lock) noexcept {
  if (!owned_ && uses_ == 0 && !closed()) finish(lock);
}

// The caller has a pointer, so this object outlives its entry.
void Resource::finish(std::unique_lock<std::mutex>& lock) noexcept {
  closed_ = true;
  std::lock_guard releasing(releasing_);
  lock.unlock();
  release();
  auto& registry = forever<Registry>();
  std::lock_guard listing(registry.mutex);
  registry.resources.erase(serial_);
}

void Resource::refuseClosed() const {
  throw Failure(EBADF, "use",
                text(label_, " is closed", Resources::begun() ? "" : ", as its Eal is"),
                "create a new one under an open Eal");
}

void Resources::begin() {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  registry.open = true;
}

bool Resources::begun() {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  return registry.open;
}

void Resources::end() {
  std::map<uint64_t, Use<Resource>> tickets;
  {
    auto& registry = forever<Registry>();
    std::lock_guard lock(registry.mutex);
    registry.open = false;
    tickets.swap(registry.tickets);
  }
  while (endEach(true)) continue;
}

void Resources::endAbandoned() { endEach(false); }

bool Resources::endEach(bool all) {
  std::vector<std::shared_ptr<Resource>> open;
  {
    auto& registry = forever<Registry>();
    std::lock_guard lock(registry.mutex);
    for (const auto& entry : registry.resources) open.push_back(entry.second);
  }
  bool progress = false;
  for (const auto& resource : open) {
    std::unique_lock lock(resource->mutex_);
    if (resource->closed()) {
      // Another thread is releasing it, and may still be freeing mbufs.
      lock.unlock();
      std::lock_guard released(resource->releasing_);
    } else if (resource->dependants_.empty() &&
               (all || (!resource->owned_ && resource->blocksOthers()))) {
      resource->finish(lock);
    } else {
      continue;
    }
    progress = true;
  }
  return progress;
}

bool Resources::enrol(const std::shared_ptr<Resource>& resource) {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  if (registry.open) registry.resources.emplace(resource->serial_ = ++registry.last, resource);
  return registry.open;
}

std::shared_ptr<Resource> Resources::find(uint64_t id) {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  const auto entry = registry.resources.find(id);
  return entry == registry.resources.end() || entry->second->closed() ? nullptr : entry->second;
}

uint64_t Resources::issueTicket(std::shared_ptr<Resource> resource) {
  Use<Resource> use(std::move(resource));
  auto& registry = forever<Registry>();
  std::unique_lock lock(registry.mutex);
  if (!registry.open) {
    lock.unlock();
    use->refuseClosed();
  }
  registry.tickets.emplace(++registry.last, std::move(use));
  return registry.last;
}

Use<Resource> Resources::take(uint64_t idOrTicket) {
  {
    auto& registry = forever<Registry>();
    std::lock_guard lock(registry.mutex);
    if (auto ticket = registry.tickets.extract(idOrTicket)) return std::move(ticket.mapped());
  }
  return Use<Resource>::ifOpen(find(idOrTicket));
}

}  // namespace dpdk
