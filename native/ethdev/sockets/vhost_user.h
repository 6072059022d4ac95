// The messages of the vhost-user protocol, as QEMU's documentation specifies them.
#pragma once

#include "ethdev/sockets/channel.h"

namespace dpdk::vhost_user {

enum Request : uint32_t {
  kGetFeatures = 1,
  kSetFeatures = 2,
  kSetOwner = 3,
  kSetMemTable = 5,
  kSetVringNum = 8,
  kSetVringAddr = 9,
  kSetVringBase = 10,
  kGetVringBase = 11,
  kSetVringKick = 12,
  kSetVringCall = 13,
  kGetProtocolFeatures = 15,
  kSetProtocolFeatures = 16,
  kSetVringEnable = 18,
};

constexpr uint64_t kHasProtocolFeatures = 1ull << 30;
constexpr uint64_t kProtocolMultiqueue = 1;
constexpr size_t kFlagsAt = 4, kSizeAt = 8, kPayloadAt = 12;
constexpr uint32_t kVersion = 1, kIsReply = 4, kMostPayload = 4096;

struct RingState {
  uint32_t index, number;
};

struct RingAddresses {
  uint32_t index, flags;
  uint64_t descriptors, used, available, log;
};

inline Request requestOf(const Message& message) { return message.get<Request>(0); }

inline Message ask(Request request) {
  return Message{std::string(kPayloadAt, 0), {}}.set(0, request).set(kFlagsAt, kVersion);
}

template <class Payload>
Message ask(Request request, const Payload& payload, SharedFd fd = nullptr) {
  Message message = ask(request).set(kSizeAt, uint32_t{sizeof payload}).set(kPayloadAt, payload);
  if (fd) message.fds.push_back(std::move(fd));
  return message;
}

template <class Payload>
Message reply(Request request, const Payload& payload) {
  return ask(request, payload).set(kFlagsAt, kVersion | kIsReply);
}

inline Message receive(const Channel& channel) {
  Message message = channel.receive(kPayloadAt);
  const auto size = message.get<uint32_t>(kSizeAt);
  if (size > kMostPayload) throw Hangup{"the peer does not speak vhost-user"};
  message.bytes += channel.receive(size).bytes;
  return message;
}

}  // namespace dpdk::vhost_user
