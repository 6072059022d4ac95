#include "linux/follower.h"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include <algorithm>

#include "linux/route_rules.h"

namespace dpdk::kernel {
namespace {

using namespace std::chrono_literals;

// Waking for each message of a storm would cost the process that causes it more than the message.
constexpr auto kPauseAfterEvents = 500us;
constexpr auto kLeastRestBetweenDumps = 10ms;
constexpr auto kFirstConfirmation = 50ms;
constexpr auto kLastConfirmation = 30s;
constexpr auto kRestAfterFailure = 1s;
constexpr size_t kChangesAtOnce = 4096;
// A storm must not keep the thread from its other work.
constexpr unsigned kReadsAtOnce = 4096;

Failure stopped() { return {EBADF, "proxy", "the interface proxy is closed", "create a new one"}; }

Failure asFailure(const std::exception& error) {
  if (auto* failure = dynamic_cast<const Failure*>(&error)) return *failure;
  return {ENOMEM, "proxy", "there is no memory to follow Linux's network tables", "free memory"};
}

}  // namespace

Follower::Follower(int bufferBytes, Listener& listener)
    : listener_(listener),
      events_(bufferBytes),
      bell_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd") {}

void Follower::start() {
  thread_ = std::thread([this] { loop(); });
}

void Follower::stop() {
  {
    std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  eventfd_write(bell_.get(), 1);
  if (thread_.joinable()) thread_.join();
  for (Task& task : std::exchange(tasks_, {}))
    task.done.set_exception(std::make_exception_ptr(stopped()));
  state_ = {};
}

void Follower::nudge() noexcept {
  if (!nudged_.exchange(true)) eventfd_write(bell_.get(), 1);
}

void Follower::run(std::function<void()> task) {
  std::future<void> done;
  {
    std::lock_guard lock(mutex_);
    if (stopping_) throw stopped();
    done = tasks_.emplace_back(Task{std::move(task), {}}).done.get_future();
  }
  eventfd_write(bell_.get(), 1);
  done.get();
}

void Follower::loop() {
  pthread_setname_np(pthread_self(), "dpdk-netlink");
  while (!stopping_) {
    try {
      turn();
    } catch (const std::exception& error) {
      if (stopping_) return;
      outdated_ = kAllSubjects;
      nextDump_ = Clock::now() + kRestAfterFailure;
      listener_.failed(asFailure(error));
      std::this_thread::sleep_for(kLeastRestBetweenDumps);
    }
  }
}

void Follower::turn() {
  eventfd_t rings;
  eventfd_read(bell_.get(), &rings);
  std::unique_lock lock(mutex_);
  std::deque<Task> tasks = std::move(tasks_);
  tasks_.clear();
  lock.unlock();
  if (!tasks.empty()) runTasks(std::move(tasks));

  const bool busy = service() > 0;
  if (unconfirmed_ && Clock::now() >= nextConfirmation_)
    outdated_ |= std::exchange(unconfirmed_, 0);
  if (outdated_ && Clock::now() >= nextDump_) return catchUp();
  if (busy) return std::this_thread::sleep_for(kPauseAfterEvents);
  sleep();
}

void Follower::sleep() {
  int timeout = -1;
  if (outdated_ || unconfirmed_) {
    auto left = (outdated_ ? nextDump_ : nextConfirmation_) - Clock::now();
    timeout = std::max<int>(0, std::chrono::ceil<std::chrono::milliseconds>(left).count());
  }
  pollfd both[] = {{events_.fd(), POLLIN, 0}, {bell_.get(), POLLIN, 0}};
  poll(both, 2, timeout);
}

void Follower::runTasks(std::deque<Task> tasks) {
  std::exception_ptr failure;
  try {
    requests_.awaitChanges();
    service();
    // Under constant change there may never be a dump with nothing lost during it.
    for (int round = 0; round < 3 && (outdated_ |= std::exchange(unconfirmed_, 0)); round++)
      catchUp();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  for (Task& task : tasks) {
    try {
      if (failure) std::rethrow_exception(failure);
      task.body();
      task.done.set_value();
    } catch (const std::exception&) {
      task.done.set_exception(std::current_exception());
    }
  }
  if (failure) std::rethrow_exception(failure);
}

// Takes the events that wait, and returns how many reads had some.
size_t Follower::service() {
  for (size_t reads = 0; reads < kReadsAtOnce; reads++) {
    if (stopping_) throw stopped();
    if (nudged_.exchange(false)) listener_.nudged(requests_);
    auto result = events_.receive([this](const nlmsghdr& message) { take(message); });
    if (result == EventSocket::Result::kLost) {
      overflows_++;
      outdated_ = kAllSubjects;
      if (recording_) recording_->lost = true;
    }
    if (!changes_.empty()) listener_.changed(changes_);
    changes_.clear();
    if (result == EventSocket::Result::kEmpty) return reads;
  }
  // Linux reports an overflow once, and then drops in silence until the socket has been empty.
  if (outdated_ && recording_) recording_->lost = true;
  return kReadsAtOnce;
}

void Follower::take(const nlmsghdr& message) {
  if (uint32_t id = readNexthopId(message)) outdated_ |= state_.touchNexthop(id);
  if (changesLinkDownRule(message)) outdated_ |= kRouteSubjects;
  std::optional<Update> update = readUpdate(message);
  if (!update) return;
  outdated_ |= state_.apply(*update, changes_);
  if (!recording_) return;
  // The dump may hold routes that this takes away in silence, and that the state has yet to see.
  if (isRoutes(recording_->subject) && update->subject <= kAddresses &&
      (update->subject == kLinks || update->deleted)) {
    unconfirmed_ |= bit(recording_->subject);
  }
  if (recording_->subject == update->subject) recording_->events.push_back(std::move(*update));
}

void Follower::catchUp() {
  const auto start = Clock::now();
  for (unsigned subject = 0; subject < kSubjectCount; subject++) {
    if (outdated_ & bit(Subject(subject))) dumpAgain(Subject(subject));
  }
  // Dumps take at most half of the time.
  const auto end = Clock::now();
  nextDump_ = end + std::max<Clock::duration>(end - start, kLeastRestBetweenDumps);
  confirmationDelay_ = unconfirmed_
                           ? std::clamp<Clock::duration>(2 * confirmationDelay_, kFirstConfirmation,
                                                         kLastConfirmation)
                           : Clock::duration{};
  nextConfirmation_ = end + confirmationDelay_;
}

void Follower::dumpAgain(Subject subject) {
  recording_.reset();
  const bool emptied = service() < kReadsAtOnce;
  outdated_ &= ~bit(subject);
  unconfirmed_ &= ~bit(subject);
  recording_ = {subject, {}, !emptied};
  dumps_++;

  // On a socket of its own, as requests are made meanwhile, and an abandoned dump blocks the next.
  RequestSocket socket;
  socket.awaitChanges();
  Table dump;
  bool repeats = false;
  const bool uninterrupted = socket.dump(
      subject,
      [&](const nlmsghdr& message) {
        std::optional<Update> entry = readUpdate(message);
        if (!entry || entry->subject != subject) return;
        // IPv6 can have two routes alike, but its dump also repeats itself when the table grows.
        repeats |= state_.addDumped(dump, *entry, !recording_->disturbed());
      },
      [this] { service(); });

  const Recording recording = *std::exchange(recording_, std::nullopt);
  const bool certain = replay(recording, dump) && !(repeats && recording.disturbed());
  // Only the dump of IPv4 routes keeps its place by key. The others count, and so skip an entry
  // when one before it goes.
  const bool whole =
      subject == kIpv4Routes ||
      (uninterrupted && !recording.lost &&
       std::none_of(recording.events.begin(), recording.events.end(), [](const Update& event) {
         return event.deleted || (event.flags & NLM_F_REPLACE);
       }));
  if (recording.lost) outdated_ |= bit(subject);
  if (!whole || !certain) unconfirmed_ |= bit(subject);
  commit(subject, dump, whole);
}

// The dump may show an entry as it was before or after any of these events. Returns false where
// that could matter: a replacement does not say which route it took the place of.
bool Follower::replay(const Recording& recording, Table& dump) {
  bool certain = true;
  std::set<Key> replaced;
  for (const Update& event : recording.events) {
    if (isRoutes(event.subject)) {
      auto entry = dump.find(event.key);
      if (entry != dump.end() && replacesOneOfSeveral(*as<Routes>(entry->second), event))
        certain = false;
      if (event.deleted && replaced.count(event.key)) certain = false;
      if (event.flags & NLM_F_REPLACE) replaced.insert(event.key);
    }
    state_.replay(dump, event);
  }
  return certain;
}

void Follower::commit(Subject subject, const Table& dump, bool whole) {
  const std::set<Key> missedBefore = std::exchange(missedOnce_[subject], {});
  std::vector<Change> part;
  for (Change& change : state_.differences(subject, dump)) {
    // What a doubtful dump lacks stays until a second one lacks it too.
    if (!change.after && !whole && !missedBefore.count(change.key)) {
      missedOnce_[subject].insert(change.key);
      continue;
    }
    state_.commit(change);
    part.push_back(std::move(change));
    if (part.size() == kChangesAtOnce) listener_.changed(std::exchange(part, {}));
  }
  if (!part.empty()) listener_.changed(part);
}

}  // namespace dpdk::kernel
