#include "support/resource.h"

#include <map>
#include <vector>

#include "support/forever.h"

namespace dpdk {

void Resource::close() {
  {
    std::lock_guard lock(mutex_);
    if (closed_) return;
    if (!users_.empty()) {
      throw Failure(EBUSY, "close", text(label_, " is in use by ", *users_.begin()),
                    "stop or close what uses it first");
    }
    closed_ = true;
  }
  release();
}

void Resource::addUser(const std::string& user) {
  std::lock_guard lock(mutex_);
  if (closed_) throw Failure(EBADF, "use", text(label_, " is closed"), "create a new one");
  users_.insert(user);
}

void Resource::removeUser(const std::string& user) {
  std::lock_guard lock(mutex_);
  users_.erase(users_.find(user));
}

namespace handles {
namespace {

struct Table {
  std::mutex mutex;
  std::map<Handle, std::shared_ptr<Resource>> open;
  Handle last = 0;
};

std::vector<Handle> list() {
  auto& table = forever<Table>();
  std::lock_guard lock(table.mutex);
  std::vector<Handle> all;
  for (const auto& entry : table.open) all.push_back(entry.first);
  return all;
}

}  // namespace

Handle add(std::shared_ptr<Resource> resource) {
  auto& table = forever<Table>();
  std::lock_guard lock(table.mutex);
  table.open.emplace(++table.last, std::move(resource));
  return table.last;
}

std::shared_ptr<Resource> find(Handle handle) {
  auto& table = forever<Table>();
  std::lock_guard lock(table.mutex);
  auto entry = table.open.find(handle);
  return entry == table.open.end() ? nullptr : entry->second;
}

void close(Handle handle) {
  auto resource = find(handle);
  if (!resource) return;
  resource->close();
  auto& table = forever<Table>();
  std::lock_guard lock(table.mutex);
  table.open.erase(handle);
}

void closeAll() {
  for (bool progress = true; progress;) {
    progress = false;
    for (Handle handle : list()) {
      try {
        close(handle);
        progress = true;
      } catch (const Failure&) {
        // Still in use: its turn comes in a later round.
      }
    }
  }
}

}  // namespace handles
}  // namespace dpdk
