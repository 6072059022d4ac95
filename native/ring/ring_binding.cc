#include "eal/shared_binding.h"
#include "ring/packet_ring.h"
#include "support/waker.h"

namespace dpdk {
namespace {

enum Side { kProducer, kConsumer };

template <class T>
class RingUser final : public UserOf<T> {
 public:
  RingUser(std::shared_ptr<T> ring, std::string thread)
      : UserOf<T>(std::move(ring)), thread_(std::move(thread)) {}

  // A side is claimed by its first use, and until this user closes.
  void use(Side side) {
    if (likely(claims_[side])) return;
    RingSide& wanted = side == kProducer ? (*this)->producer : (*this)->consumer;
    claims_[side] = wanted.claim({&ThreadUsers::mine(), thread_});
  }

  // The array that each side last used. JavaScript checks that it still has its memory.
  Bytes arrays[2] = {};
  std::shared_ptr<Waker> waker;
  RingBase::Wake wake;

 private:
  const std::string thread_;
  RingSide::Claim claims_[2];
};

using ElementUser = RingUser<Ring>;
using PacketUser = RingUser<PacketRing>;

// lib/ring/ring.ts has the same numbers.
enum Operation : uint32_t { kEnqueueBurst, kEnqueueBulk, kDequeueBurst, kDequeueBulk, kPeek };

Side sideOf(uint32_t operation) { return operation < kDequeueBurst ? kProducer : kConsumer; }

unsigned move(ElementUser& ring, const Mailbox& mailbox, Bytes array) {
  const uint32_t operation = mailbox.operation, count = mailbox.count;
  if (size_t{count} * ring->shape.elementSize > array.size) {
    throw Failure(EINVAL, "addon", "the array is too short");
  }
  ring.use(sideOf(operation));
  if (operation < kDequeueBurst) return ring->enqueue(array.data, count, operation == kEnqueueBulk);
  if (operation == kPeek) return ring->peek(array.data, count);
  return ring->dequeue(array.data, count, operation == kDequeueBulk);
}

unsigned moveKnownArray(ElementUser& ring, Mailbox& mailbox) {
  return move(ring, mailbox, ring.arrays[sideOf(mailbox.operation)]);
}

unsigned moveMailbox(ElementUser& ring, Mailbox& mailbox) {
  return move(ring, mailbox, {mailbox.value, sizeof mailbox.value});
}

template <class U>
unsigned countOf(U& ring, Mailbox&) {
  return ring->count();
}

unsigned inPlace(const Call& call) {
  ThreadUsers& users = ThreadUsers::mine();
  auto& ring = currentUser<ElementUser>();
  // The callback may close the ring.
  std::shared_ptr<User> kept = users.at(users.mailbox.user);
  Side side = call[0].boolean() ? kProducer : kConsumer;
  auto max = call[1].integer<uint32_t>();
  Napi::Function callback = call[2].function();
  auto use = [&](size_t offset, unsigned count) {
    return Arg(callJs(callback, {toJs(call.env, offset), toJs(call.env, count)}), "result")
        .integer<unsigned>();
  };
  ring.use(side);
  return side == kProducer ? ring->enqueueInPlace(max, use) : ring->dequeueInPlace(max, use);
}

template <class T>
void bindCommon(Napi::Object exports, const char* prefix) {
  using U = RingUser<T>;
  auto name = [prefix](const char* action) { return text(prefix, action); };

  define(exports, name("Open"), [](const Call& call) {
    std::shared_ptr<T> ring;
    if (call[0].value().IsNumber()) {
      ring = sharedObject<T>(call[0]);
    } else {
      auto mode = [&](const char* key) { return SyncMode{call[0][key].integer<uint8_t>(0, 3)}; };
      RingShape shape{call[0]["capacity"].integer<uint32_t>(),
                      call[0]["elementSize"].integer<uint32_t>(4, Mailbox::kMaxValue),
                      mode("producer"), mode("consumer")};
      ring = Shared::make<T>(call[0]["label"].string(), shape);
    }
    const RingShape& shape = ring->shape;
    Record record = describeNewUser(call.env, std::make_shared<U>(ring, call[1].string()));
    record("capacity", shape.capacity)("elementSize", shape.elementSize);
    return record("producer", unsigned(shape.producer))("consumer", unsigned(shape.consumer))
        .value();
  });

  defineByMailbox<U, countOf<U>>(exports, name("Count").c_str());

  define(exports, name("Arm"), [](const Call& call) {
    U& ring = currentUser<U>();
    if (!ring.waker) {
      ring.waker = std::make_shared<Waker>(call[0].function(), "node-dpdk ring");
      ring.wake = std::make_shared<std::function<void()>>([waker = ring.waker] { waker->wake(); });
    }
    bool waits = ring->wakeOnData(ring.wake);
    if (waits) ring.waker->keepAlive(call.env, true);
    return waits;
  });

  // Also for a ring that has ended.
  define(exports, name("Disarm"), [](const Call& call) {
    auto* ring = dynamic_cast<U*>(ThreadUsers::mine().at(call[0].integer<uint32_t>()).get());
    if (ring && ring->waker) ring->waker->keepAlive(call.env, false);
  });
}

void bindElements(Napi::Object exports) {
  define(exports, "ringSetArray", [](const Call& call) {
    currentUser<ElementUser>().arrays[sideOf(ThreadUsers::mine().mailbox.operation)] =
        call[0].view();
  });
  defineByMailbox<ElementUser, moveKnownArray>(exports, "ringMove");
  defineByMailbox<ElementUser, moveMailbox>(exports, "ringMoveOne");
  define(exports, "ringInPlace", inPlace);

  // The buffer holds the memory, as JavaScript can move it to another.
  define(exports, "ringMemory", [](const Call& call) {
    using Held = std::shared_ptr<RawRing>;
    const Held& memory = currentUser<ElementUser>()->memory();
    return Napi::ArrayBuffer::New(
        call.env, memory->elements(), memory->elementBytes(),
        [](Napi::Env, void*, Held* held) { delete held; }, new Held(memory));
  });
  define(exports, "detach",
         [](const Call& call) { napi_detach_arraybuffer(call.env, call[0].value()); });
}

void bindPackets(Napi::Object exports) {
  define(exports, "packetRingSend", [](const Call& call) {
    std::vector<Arg> list = call[0].list();
    std::vector<std::string_view> frames;
    for (const Arg& frame : list) {
      Bytes bytes = frame.bytes();
      frames.emplace_back(reinterpret_cast<const char*>(bytes.data), bytes.size);
    }
    auto& ring = currentUser<PacketUser>();
    ring.use(kProducer);
    return ring->send(frames);
  });

  define(exports, "packetRingReceive", [](const Call& call) {
    auto& ring = currentUser<PacketUser>();
    ring.use(kConsumer);
    std::vector<Napi::Value> frames;
    for (const auto& frame : ring->receive(call[0].integer<uint32_t>())) {
      frames.push_back(Napi::Buffer<uint8_t>::Copy(call.env, frame.data(), frame.size()));
    }
    return frames;
  });

  define(exports, "packetRingDropped",
         [](const Call&) { return currentUser<PacketUser>()->dropped(); });
}

}  // namespace

void bindRing(Napi::Object exports) {
  bindCommon<Ring>(exports, "ring");
  bindCommon<PacketRing>(exports, "packetRing");
  bindElements(exports);
  bindPackets(exports);
}

}  // namespace dpdk
