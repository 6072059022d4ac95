// The one model of ownership. A resource is open until its owner has closed it and its last Use
// has gone, or until the Eal closes. Its memory lasts as long as any pointer to it.
#pragma once

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "support/failure.h"

namespace dpdk {

class Resource {
 public:
  explicit Resource(std::string label) : label_(std::move(label)) {}
  Resource(const Resource&) = delete;
  Resource& operator=(const Resource&) = delete;
  virtual ~Resource() = default;

  // What JavaScript calls its id. Zero until it is enrolled.
  uint64_t serial() const { return serial_; }
  const std::string& label() const { return label_; }
  bool closed() const { return closed_.load(std::memory_order_relaxed); }
  void requireOpen() const {
    if (closed()) refuseClosed();
  }

  size_t dependants() const;

  // For the owner, who is whoever made it. Throws EBUSY, naming a dependant, when there is one.
  void close();
  // For an owner that cannot take no for an answer. The last Use then closes it.
  void abandon() noexcept;

 protected:
  // Called once, with no dependant left. When the Eal closes, a thread that merely has a Use may
  // still be inside a call: what that needs must be guarded, or left to the destructor.
  virtual void release() noexcept {}
  // True for a class that other threads may keep open, and that is a dependant of others.
  virtual bool blocksOthers() const { return false; }

 private:
  template <class T>
  friend class Use;
  friend class Resources;

  bool addUse(const std::string& dependant);
  void removeUse(const std::string& dependant) noexcept;
  void closeIfUnused(std::unique_lock<std::mutex>& lock) noexcept;
  void finish(std::unique_lock<std::mutex>& lock) noexcept;
  [[noreturn]] void refuseClosed() const;

  std::atomic<bool> closed_{false};
  const std::string label_;
  uint64_t serial_ = 0;
  mutable std::mutex mutex_;
  bool owned_ = true;
  size_t uses_ = 0;
  std::multiset<std::string> dependants_;
  // Held during release().
  std::mutex releasing_;
};

// Keeps a resource open. With a name it is a dependant: the owner's close() is refused by that
// name, and the Eal closes the dependant first.
template <class T>
class Use {
 public:
  Use() = default;
  // Throws EBADF for a closed resource.
  explicit Use(std::shared_ptr<T> resource, std::string dependant = "")
      : resource_(std::move(resource)), dependant_(std::move(dependant)) {
    if (!resource_->addUse(dependant_)) resource_->refuseClosed();
  }
  Use(const Use& other) : Use() {
    if (other) *this = Use(other.resource_, other.dependant_);
  }
  Use(Use&&) noexcept = default;
  Use& operator=(Use other) noexcept {
    std::swap(resource_, other.resource_);
    std::swap(dependant_, other.dependant_);
    return *this;
  }
  ~Use() {
    if (resource_) resource_->removeUse(dependant_);
  }

  // Empty for a resource that is null or closed.
  static Use ifOpen(std::shared_ptr<T> resource) {
    Use use;
    if (resource && resource->addUse("")) use.resource_ = std::move(resource);
    return use;
  }

  T* get() const { return resource_.get(); }
  T* operator->() const { return resource_.get(); }
  const std::shared_ptr<T>& pointer() const { return resource_; }
  explicit operator bool() const { return resource_ != nullptr; }

 private:
  std::shared_ptr<T> resource_;
  std::string dependant_;
};

// The resources of the open Eal, by ids that hold on any thread and are never used twice.
class Resources {
 public:
  static void begin();
  // Closes them all, whoever has them, each after its dependants.
  static void end();
  // Likewise, but only those that outlive their owners and keep others from closing.
  static void endAbandoned();

  static bool begun();
  // Returns false when no Eal is open.
  static bool enrol(const std::shared_ptr<Resource>& resource);
  // Null for one that is closed.
  static std::shared_ptr<Resource> find(uint64_t id);

  // A ticket keeps a resource open until it is taken, or the Eal closes.
  static uint64_t issueTicket(std::shared_ptr<Resource> resource);
  // Uses a ticket up. Empty when there is no such resource.
  static Use<Resource> take(uint64_t idOrTicket);

 private:
  static bool endEach(bool all);
};

}  // namespace dpdk
