#include "eal/shared.h"

#include <cerrno>
#include <condition_variable>
#include <map>
#include <mutex>
#include <random>
#include <vector>

#include "support/forever.h"

namespace dpdk {
namespace {

// No object may be let go under the mutex, as its destructor takes it.
struct Registry {
  std::mutex mutex;
  std::condition_variable destroyed;
  bool open = false;
  std::map<uint64_t, std::weak_ptr<Shared>> objects;
  std::map<uint64_t, std::shared_ptr<Shared>> tickets;
  // From a random start, so that an id from another process names nothing here.
  uint64_t last = uint64_t{std::random_device()()} << 20;
};

Failure noSession() { return {EBADF, "new", "no Eal is open", "await Eal.init() first"}; }

}  // namespace

Shared::~Shared() {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  registry.objects.erase(id_);
  registry.destroyed.notify_all();
}

void Shared::refuseEnded() const {
  throw Failure(EBADF, "use", text(label_, " is closed, as its Eal is"),
                "create a new one under an open Eal");
}

void Shared::requireSession() {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  if (!registry.open || runtimeState().phase != RuntimeState::kRunning) throw noSession();
}

void Shared::enrol(const std::shared_ptr<Shared>& object) {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  if (!registry.open) throw noSession();
  registry.objects.emplace(object->id_ = ++registry.last, object);
}

std::shared_ptr<Shared> Shared::take(uint64_t idOrTicket) {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  if (auto ticket = registry.tickets.extract(idOrTicket)) return std::move(ticket.mapped());
  auto entry = registry.objects.find(idOrTicket);
  return entry == registry.objects.end() ? nullptr : entry->second.lock();
}

uint64_t Shared::issueTicket(std::shared_ptr<Shared> object) {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  object->requireOpen();
  registry.tickets.emplace(++registry.last, std::move(object));
  return registry.last;
}

void Shared::beginSession() {
  auto& registry = forever<Registry>();
  std::lock_guard lock(registry.mutex);
  registry.open = true;
}

void Shared::endSession() {
  std::vector<std::shared_ptr<Shared>> ending;
  {
    auto& registry = forever<Registry>();
    std::unique_lock lock(registry.mutex);
    registry.open = false;
    for (const auto& entry : registry.objects) {
      if (auto object = entry.second.lock()) ending.push_back(std::move(object));
    }
    for (const auto& object : ending) {
      object->ended_ = true;
      registry.objects.erase(object->id_);
    }
    registry.tickets.clear();
    // The rest are being destroyed on other threads, and may still be freeing mbufs.
    registry.destroyed.wait(lock, [&] { return registry.objects.empty(); });
  }
  for (const auto& object : ending) object->onEnd();
}

}  // namespace dpdk
