#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>

#include "linux/objects.h"
#include "support/resource.h"

namespace dpdk::kernel {

// Changes on their way to one reader in JavaScript. For a reader that falls far behind, the changes
// of each object merge into one, so that the queue stays within the size of the tables.
class EventQueue final : public Resource {
 public:
  static constexpr size_t kMergeAt = 65536;

  struct Entry {
    enum Kind : uint8_t { kReady, kUnbound, kMark, kChange } kind;
    uint16_t port;
    uint32_t index;  // of the port's link; 0 for routes of any link
    Change change;
  };

  // `wake` is called, on any thread, when the queue stops being empty.
  EventQueue(Subjects wanted, std::function<void()> wake)
      : Resource("the event queue"), subjects(wanted), wake_(std::move(wake)) {}

  std::atomic<Subjects> subjects;

  void push(std::vector<Entry> changes);
  // For dumps and marks, which come after all that was pushed before and never merge.
  void pushWhole(std::vector<Entry> entries);
  std::vector<Entry> take(size_t most);

 private:
  void release() noexcept override;
  void unmerge(size_t most);

  std::mutex mutex_;
  std::function<void()> wake_;
  std::deque<Entry> entries_;
  std::map<std::tuple<Subject, uint16_t, Key>, Entry> merged_;
  bool closed_ = false;
};

}  // namespace dpdk::kernel
