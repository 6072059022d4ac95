#include "eal/handle_binding.h"
#include "ring/packet_ring.h"
#include "support/waker.h"

namespace dpdk {
namespace {

enum Side { kProducer, kConsumer };

template <class T>
class RingHandle final : public HandleOf<T> {
 public:
  RingHandle(std::shared_ptr<T> ring, std::string thread)
      : HandleOf<T>(std::move(ring)), thread_(std::move(thread)) {}

  // A side is claimed by its first use, and until this handle closes.
  void claim(Side side) {
    if (likely(claims_[side])) return;
    RingSide& wanted = side == kProducer ? (*this)->producer : (*this)->consumer;
    claims_[side] = wanted.claim({&ThreadHandles::mine(), thread_});
  }

  // The array that each side last used. JavaScript checks that it still has its memory.
  Bytes arrays[2] = {};
  std::shared_ptr<Waker> waker;
  RingBase::Wake wake;

 private:
  const std::string thread_;
  RingSide::Claim claims_[2];
};

using Elements = RingHandle<Ring>;
using Packets = RingHandle<PacketRing>;

enum Operation : uint32_t { kEnqueueBurst, kEnqueueBulk, kDequeueBurst, kDequeueBulk, kPeek };

Side sideOf(uint32_t operation) { return operation < kDequeueBurst ? kProducer : kConsumer; }

unsigned move(Elements& ring, const Mailbox& mailbox, Bytes array) {
  const uint32_t operation = mailbox.operation, count = mailbox.count;
  if (size_t{count} * ring->shape.elementSize > array.size) {
    throw Failure(EINVAL, "addon", "the array is too short");
  }
  ring.claim(sideOf(operation));
  if (operation < kDequeueBurst) return ring->enqueue(array.data, count, operation == kEnqueueBulk);
  if (operation == kPeek) return ring->peek(array.data, count);
  return ring->dequeue(array.data, count, operation == kDequeueBulk);
}

unsigned moveKnownArray(Elements& ring, Mailbox& mailbox) {
  return move(ring, mailbox, ring.arrays[sideOf(mailbox.operation)]);
}

unsigned moveMailbox(Elements& ring, Mailbox& mailbox) {
  return move(ring, mailbox, {mailbox.value, sizeof mailbox.value});
}

template <class H>
unsigned countOf(H& ring, Mailbox&) {
  return ring->count();
}

unsigned inPlace(Elements& ring, Mailbox& mailbox, bool enqueue, uint32_t max,
                 Callback<unsigned(size_t, unsigned)> use) {
  // The callback may close the ring.
  const std::shared_ptr<Handle> kept = ThreadHandles::mine().at(mailbox.slot);
  ring.claim(enqueue ? kProducer : kConsumer);
  return enqueue ? ring->enqueueInPlace(max, use) : ring->dequeueInPlace(max, use);
}

template <class T>
void defineCommon(Addon& addon, const std::string& prefix) {
  using H = RingHandle<T>;

  addon.define(prefix + "Create(label, shape, thread)",
               [](std::string label, RingShape shape, std::string thread) {
                 if (shape.elementSize < 4 || shape.elementSize > Mailbox::kMaxValue)
                   refuse("elementSize", "a size that fits the mailbox");
                 requireEal();
                 return ownAs<H>(std::make_shared<T>(label, shape), thread);
               });
  addon.define(prefix + "Open(ring, thread)",
               [](Use<T> ring, std::string thread) { return useAs<H>(received(ring), thread); });
  addon.define(prefix + "Shape()", [](H& ring) { return ring->shape; });
  defineByMailbox<H, countOf<H>>(addon, prefix + "Count");

  // Returns false when there is no need to wait. It keeps the first `wake` that it is given.
  addon.define(prefix + "Arm(wake)", [](Napi::Env env, H& ring, Callback<void()> wake) {
    if (!ring.waker) {
      ring.waker = std::make_shared<Waker>(wake, "node-dpdk ring");
      ring.wake = std::make_shared<std::function<void()>>([waker = ring.waker] { waker->wake(); });
    }
    bool waits = ring->wakeOnData(ring.wake);
    if (waits) ring.waker->keepAlive(env, true);
    return waits;
  });

  // Also for a ring that has ended.
  addon.define(prefix + "Disarm(slot)", [](Napi::Env env, uint32_t slot) {
    auto* ring = dynamic_cast<H*>(ThreadHandles::mine().at(slot).get());
    if (ring && ring->waker) ring->waker->keepAlive(env, false);
  });
}

const Binding elements([](Addon& addon) {
  defineCommon<Ring>(addon, "ring");
  addon.declarations.constants("RingLimit",
                               {{"bytes", RawRing::kMaxBytes}, {"frame", PacketRing::kMaxFrame}});
  addon.declarations.numbers<Operation>("RingOperation");
  addon.declarations.list("RingOperationName", namesOf<Operation>());
  addon.define("ringSetArray(array)", [](Elements& ring, Mailbox& mailbox, Memory array) {
    ring.arrays[sideOf(mailbox.operation)] = array;
  });
  defineByMailbox<Elements, moveKnownArray>(addon, "ringMove");
  defineByMailbox<Elements, moveMailbox>(addon, "ringMoveOne");
  addon.define("ringInPlace(enqueue, max, use)", inPlace);

  // The buffer holds the memory, as JavaScript can move it to another.
  addon.define("ringMemory()", [](Napi::Env env, Elements& ring) {
    using Held = std::shared_ptr<RawRing>;
    const Held& memory = ring->memory();
    return Napi::ArrayBuffer::New(
        env, memory->elements(), memory->elementBytes(),
        [](Napi::Env, void*, Held* held) { delete held; }, new Held(memory));
  });
  addon.define("detach(buffer)", [](Napi::Env env, Napi::ArrayBuffer buffer) {
    napi_detach_arraybuffer(env, buffer);
  });
});

const Binding packets([](Addon& addon) {
  defineCommon<PacketRing>(addon, "packetRing");
  addon.define("packetRingSend(frames)", [](std::vector<std::string_view> frames, Packets& ring) {
    ring.claim(kProducer);
    return ring->send(frames);
  });
  addon.define("packetRingReceive(max)", [](Packets& ring, uint32_t max) {
    ring.claim(kConsumer);
    return ring->receive(max);
  });
  addon.define("packetRingDropped()", [](Packets& ring) { return ring->dropped(); });
});

}  // namespace
}  // namespace dpdk
