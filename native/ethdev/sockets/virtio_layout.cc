#include "ethdev/sockets/virtio_layout.h"

#include <sys/socket.h>

#include "ethdev/sockets/virtio_features.h"

namespace dpdk::vhost_user {
namespace {

// The layouts are those of the virtio specification. A split ring's descriptor differs only in its
// last two members.
struct PackedDescriptor {
  static constexpr uint16_t kNext = 1, kAvailable = 1 << 7, kUsed = 1 << 15;
  uint64_t address;
  uint32_t length;
  uint16_t id, flags;

  bool lap() const { return flags & kAvailable; }
  bool used() const { return lap() == bool(flags & kUsed); }
};

uint16_t indexAt(uint64_t address) { return reinterpret_cast<const uint16_t*>(address)[1]; }

PackedDescriptor* descriptorsOf(const Ring& ring) {
  return reinterpret_cast<PackedDescriptor*>(ring.at.descriptors);
}

// Walks back from the driver's place to the last descriptor that the backend has marked as used. In
// order, that one stands for all the frames up to the one that it names.
uint32_t unsentPacked(const Ring& ring, bool inOrder) {
  const PackedDescriptor* all = descriptorsOf(ring);
  uint32_t end = 1;
  while (end < ring.size && all[end].lap() == all[0].lap()) end++;
  const auto before = [&](uint32_t steps) { return (end + ring.size - steps) % ring.size; };
  uint32_t open = 0;
  while (open < ring.size && !all[before(open + 1)].used()) open++;
  const int lastSent = inOrder && open < ring.size ? all[before(open + 1)].id : -1;
  uint32_t frames = 0;
  for (uint32_t steps = 1; steps <= open; steps++) {
    const PackedDescriptor& each = all[before(steps)];
    if (each.flags & PackedDescriptor::kNext) continue;
    if (each.id == lastSent) break;
    frames++;
  }
  return frames;
}

}  // namespace

uint64_t Layout::unsent() const {
  uint64_t frames = 0;
  for (const auto& [index, ring] : rings) {
    if (index % 2 == 0) continue;
    frames +=
        features & virtio::kPacked
            ? unsentPacked(ring, features & virtio::kInOrder)
            : std::min<uint16_t>(indexAt(ring.at.available) - indexAt(ring.at.used), ring.size);
  }
  return frames;
}

void Layout::withdrawBuffers() const {
  for (const auto& [index, ring] : rings) {
    for (uint32_t i = 0; i < ring.size; i++) descriptorsOf(ring)[i].length = 0;
  }
}

LayoutRecorder::LayoutRecorder(const std::string& name, uint64_t features,
                               std::function<void(const Message&)> memoryChanged)
    : inner_(name, SOCK_STREAM),
      // Without the protocol's extensions the driver waits for next to no answer.
      features_(features & ~kHasProtocolFeatures),
      memoryChanged_(std::move(memoryChanged)),
      attendant_(name) {
  attendant_.start([this] {
    if (attendant_.wait({driver_ ? driver_.fd() : inner_.fd()}) < 0) return;
    std::lock_guard lock(mutex_);
    if (!driver_) driver_ = inner_.accept();
    catchUp();
  });
}

Layout LayoutRecorder::layout() {
  std::lock_guard lock(mutex_);
  try {
    catchUp();
  } catch (const Hangup& hangup) {
    throw Failure(EIO, "start", text("cannot follow the driver: ", hangup.reason),
                  "close the port, and add the device again");
  }
  return layout_;
}

void LayoutRecorder::catchUp() {
  while (driver_.readable()) record(receive(driver_));
}

void LayoutRecorder::record(const Message& message) {
  const auto state = message.get<RingState>(kPayloadAt);
  const SharedFd fd = message.fds.empty() ? nullptr : message.fds[0];
  const auto ring = [&]() -> Ring& { return layout_.rings[state.index & 0xff]; };
  switch (requestOf(message)) {
    case kGetFeatures:
      return driver_.send(reply(kGetFeatures, features_));
    case kGetVringBase:
      layout_ = {};
      return driver_.send(reply(kGetVringBase, RingState{state.index, 0}));
    case kSetFeatures:
      layout_.features = message.get<uint64_t>(kPayloadAt);
      return;
    case kSetMemTable:
      layout_.memory = message;
      return memoryChanged_(message);
    case kSetVringNum:
      ring().size = state.number;
      return;
    case kSetVringBase:
      ring().base = state.number;
      return;
    case kSetVringAddr:
      ring().at = message.get<RingAddresses>(kPayloadAt);
      return;
    case kSetVringKick:
      ring().kick = fd;
      return;
    case kSetVringCall:
      ring().call = fd;
      return;
    default:
      return;
  }
}

}  // namespace dpdk::vhost_user
