#pragma once

#include <cerrno>
#include <cstdint>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "support/failure.h"

namespace dpdk {

// Something that JavaScript holds by handle. It cannot be closed while a Use of it exists.
class Resource {
 public:
  explicit Resource(std::string label) : label_(std::move(label)) {}
  Resource(const Resource&) = delete;
  Resource& operator=(const Resource&) = delete;
  virtual ~Resource() = default;

  const std::string& label() const { return label_; }
  // Throws EBUSY, naming a user, when there is one.
  void close();

 protected:
  // Called once, with no user left.
  virtual void release() noexcept = 0;

 private:
  template <class T>
  friend class Use;
  void addUser(const std::string& user);
  void removeUser(const std::string& user);

  const std::string label_;
  std::mutex mutex_;
  std::multiset<std::string> users_;
  bool closed_ = false;
};

// Keeps a resource open on behalf of a named user.
template <class T>
class Use {
 public:
  Use() = default;
  Use(std::shared_ptr<T> resource, std::string user)
      : resource_(std::move(resource)), user_(std::move(user)) {
    resource_->addUser(user_);
  }
  Use(Use&&) noexcept = default;
  Use& operator=(Use other) noexcept {
    std::swap(resource_, other.resource_);
    std::swap(user_, other.user_);
    return *this;
  }
  ~Use() {
    if (resource_) resource_->removeUser(user_);
  }

  T* get() const { return resource_.get(); }
  T* operator->() const { return resource_.get(); }
  explicit operator bool() const { return resource_ != nullptr; }

 private:
  std::shared_ptr<T> resource_;
  std::string user_;
};

// Handles are process-wide and never reused, so they may cross threads and a stale one is caught.
using Handle = uint64_t;

namespace handles {

Handle add(std::shared_ptr<Resource> resource);
std::shared_ptr<Resource> find(Handle handle);
// Does nothing for a handle that is closed already.
void close(Handle handle);
// Closes every resource, users before what they use.
void closeAll();

template <class T>
std::shared_ptr<T> get(Handle handle) {
  auto resource = std::dynamic_pointer_cast<T>(find(handle));
  if (!resource) throw Failure(EBADF, "handle", "the object is closed", "create a new one");
  return resource;
}

}  // namespace handles
}  // namespace dpdk
