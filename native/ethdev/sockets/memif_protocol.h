// Version 2.0 of the memif protocol: its messages, and the rings in its shared memory.
#pragma once

#include <atomic>

#include "ethdev/sockets/channel.h"

namespace dpdk::memif {

enum Type : uint16_t {
  kAck = 1,
  kHello,
  kInit,
  kAddRegion,
  kAddRing,
  kConnect,
  kConnected,
  kDisconnect,
};

constexpr size_t kMessageSize = 128, kBodyAt = 2;
constexpr uint16_t kVersion = 0x200, kMostRegions = 256, kMostRings = 255, kMostRingBits = 14;

struct [[gnu::packed]] Hello {
  char name[32];
  uint16_t oldestVersion, newestVersion, lastRegion, lastRingToClient, lastRingToServer;
  uint8_t mostRingBits;
};

struct [[gnu::packed]] Init {
  uint16_t version;
  uint32_t id;
};

struct [[gnu::packed]] AddRegion {
  uint16_t index;
  uint64_t size;
};

struct [[gnu::packed]] AddRing {
  uint16_t flags, index, region;
  uint32_t offset;
  uint8_t bits;

  bool toServer() const { return flags & 1; }
};

struct [[gnu::packed]] Disconnect {
  uint32_t code;
  char reason[96];
};

struct Slot {
  static constexpr uint16_t kContinues = 1;
  uint16_t flags, region;
  uint32_t length, offset, metadata;
};

// The client moves `head`, and the server `tail`. The slots follow.
struct RingHeader {
  static constexpr uint32_t kCookie = 0x3e31f20;
  static constexpr uint16_t kNoInterrupts = 1;
  uint32_t cookie;
  uint16_t flags;
  std::atomic<uint16_t> head;
  alignas(64) std::atomic<uint16_t> tail;
};

inline Type typeOf(const Message& message) { return message.get<Type>(0); }
inline Message receive(const Channel& channel) { return channel.receive(kMessageSize); }

template <class Body>
Body bodyOf(const Message& message) {
  return message.get<Body>(kBodyAt);
}

inline Message compose(Type type) { return Message{std::string(kMessageSize, 0), {}}.set(0, type); }

template <class Body>
Message compose(Type type, const Body& body, SharedFd fd = nullptr) {
  Message message = compose(type).set(kBodyAt, body);
  if (fd) message.fds.push_back(std::move(fd));
  return message;
}

// Throws Hangup for a message of any other type.
inline Message expect(Type type, const Channel& channel) {
  Message message = receive(channel);
  if (typeOf(message) == type) return message;
  if (typeOf(message) != kDisconnect) throw Hangup{"the peer does not speak memif"};
  const auto given = bodyOf<Disconnect>(message);
  throw Hangup{text("the server refuses the client: ",
                    std::string(given.reason, strnlen(given.reason, sizeof given.reason)))};
}

// Tells a client why it is turned away, if it still listens.
inline void turnAway(const Channel& client, const std::string& reason) {
  Disconnect body{};
  reason.copy(body.reason, sizeof body.reason - 1);
  try {
    client.send(compose(kDisconnect, body), 0);
  } catch (const Hangup&) {
  }
}

}  // namespace dpdk::memif
