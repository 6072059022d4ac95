#include "ethdev/sockets/vhost_backend.h"

#include <sys/eventfd.h>

#include "ethdev/sockets/virtio_features.h"

namespace dpdk::vhost_user {
namespace {

constexpr std::chrono::seconds kBrief{1};

}  // namespace

Backend::Backend(const std::string& name, const SocketAddress& address, bool listens)
    : endpoint_(std::make_unique<Endpoint>(address, listens)),
      peer_(listens ? Channel() : address.connect()),
      present_(peer_),
      attendant_(name) {}

template <class Change>
void Backend::publish(Change change) {
  std::lock_guard lock(mutex_);
  change();
  changed_.notify_all();
}

template <class Condition>
bool Backend::awaitBriefly(Condition condition) {
  std::unique_lock lock(mutex_);
  return changed_.wait_for(lock, kBrief, condition);
}

std::optional<uint64_t> Backend::open(std::function<bool()> renew) {
  renew_ = std::move(renew);
  attendant_.start([self = shared_from_this()] { self->round(); });
  std::optional<uint64_t> features;
  awaitBriefly([&] { return (features = features_) || !present_; });
  return features;
}

void Backend::close() noexcept {
  bool sharing;
  publish([&] {
    closed_ = true;
    offered_.reset();
    sharing = sharing_;
    if (sharing) attendant_.abandon();
  });
  if (!sharing) attendant_.stop();
  endpoint_.reset();
}

void Backend::offer(Layout layout) {
  publish([&] {
    offered_ = std::move(layout);
    newMemory_.reset();
    spoilt_ = refused_ = false;
    turn_++;
  });
  attendant_.wake();
}

void Backend::awaitServing() {
  // One that still has earlier rings is frozen.
  awaitBriefly([&] { return serving_ || refused_ || !features_ || !kept_.empty(); });
}

void Backend::changeMemory(const Message& table) {
  publish([&] {
    if (offered_) offered_->memory = newMemory_ = table;
  });
  attendant_.wake();
}

bool Backend::withdraw() {
  bool frozen;
  publish([&] {
    frozen = !kept_.empty();
    offered_.reset();
    serving_ = spoilt_ = false;
    turn_++;
  });
  attendant_.wake();
  // Then it has never had these rings.
  return frozen || awaitBriefly([&] { return !sharing_; });
}

void Backend::keepWhileShared(std::shared_ptr<void> object) {
  std::lock_guard lock(mutex_);
  if (sharing_) kept_.push_back(std::move(object));
}

void Backend::round() {
  std::unique_lock lock(mutex_);
  while (spoilt_) {
    lock.unlock();
    if (!renew_()) attendant_.wait({}, Attendant::kRetryMs);
    lock.lock();
  }
  lock.unlock();
  if (!peer_) peer_ = endpoint_->meet(attendant_);
  try {
    greet();
    for (;;) serve();
  } catch (...) {
    peer_ = {};
    publish([&] {
      present_ = serving_ = refused_ = false;
      features_.reset();
    });
    letGo();
    throw;
  }
}

void Backend::greet() {
  tell(ask(kSetOwner));
  const auto features = call(ask(kGetFeatures)).get<uint64_t>(kPayloadAt);
  if (features & kHasProtocolFeatures) {
    const auto extensions = call(ask(kGetProtocolFeatures)).get<uint64_t>(kPayloadAt);
    tell(ask(kSetProtocolFeatures, extensions & kProtocolMultiqueue));
  }
  publish([&] { features_ = features; });
}

void Backend::serve() {
  std::unique_lock lock(mutex_);
  if (closed_) throw Hangup{};
  if (!offered_ || refused_) {
    lock.unlock();
    return idle();
  }
  Layout layout = *offered_;
  const uint64_t turn = turn_;
  // The driver keeps its control queue to itself.
  layout.features &= *features_ | ~virtio::kControlQueue;
  if (const uint64_t missing = layout.features & ~*features_) {
    refused_ = true;
    changed_.notify_all();
    return attendant_.warn(
        text("the backend lacks a feature in use; ", virtio::wayAround(missing)));
  }
  layout.features |= *features_ & kHasProtocolFeatures;
  newMemory_.reset();
  // Until it is withdrawn, any end of this leaves the rings in an unknown state.
  sharing_ = spoilt_ = true;
  lock.unlock();

  attach(layout);
  attendant_.forgetWarning();
  lock.lock();
  serving_ = turn == turn_;
  changed_.notify_all();
  while (turn == turn_) {
    const std::optional<Message> table = std::exchange(newMemory_, std::nullopt);
    lock.unlock();
    if (table) tell(*table);
    if (!table) idle();
    lock.lock();
  }
  lock.unlock();
  detach(layout);
  letGo();
}

void Backend::attach(const Layout& layout) {
  // A backend makes a ring when it is given its descriptor for calls.
  for (const auto& [index, ring] : layout.rings)
    tell(ask(kSetVringCall, uint64_t{index}, ring.call));
  tell(ask(kSetFeatures, layout.features));
  tell(*layout.memory);
  for (const auto& [index, ring] : layout.rings) {
    tell(ask(kSetVringNum, RingState{index, ring.size}));
    tell(ask(kSetVringBase, RingState{index, ring.base}));
    tell(ask(kSetVringAddr, ring.at));
    tell(ask(kSetVringKick, uint64_t{index}, ring.kick));
  }
  for (const auto& [index, ring] : layout.rings) {
    if (layout.features & kHasProtocolFeatures) tell(ask(kSetVringEnable, RingState{index, 1}));
    eventfd_write(ring.kick->get(), 1);
  }
  // It answers in order.
  call(ask(kGetFeatures));
}

void Backend::detach(const Layout& layout) {
  for (const auto& [index, ring] : layout.rings) {
    if (layout.features & kHasProtocolFeatures) tell(ask(kSetVringEnable, RingState{index, 0}));
  }
  for (const auto& [index, ring] : layout.rings) call(ask(kGetVringBase, RingState{index, 0}));
}

void Backend::letGo() {
  std::vector<std::shared_ptr<void>> kept;
  publish([&] {
    sharing_ = false;
    kept.swap(kept_);
  });
}

Message Backend::call(const Message& message) {
  tell(message);
  while (attendant_.wait({peer_.fd()}) < 0) {
  }
  const Message answer = receive(peer_);
  if (requestOf(answer) == requestOf(message)) return answer;
  throw Hangup{"the backend does not speak vhost-user"};
}

void Backend::idle() {
  if (attendant_.wait({peer_.fd()}) < 0) return;
  receive(peer_);
  throw Hangup{"the backend has spoken unasked"};
}

}  // namespace dpdk::vhost_user
