#include "flow/engine/spread.h"

#include <rte_ethdev.h>

#include <map>
#include <mutex>
#include <stdexcept>

#include "support/forever.h"

namespace dpdk::flow {
namespace {

constexpr uint64_t kUsual = RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP;
constexpr uint64_t kOneSided = RTE_ETH_RSS_L3_SRC_ONLY | RTE_ETH_RSS_L3_DST_ONLY |
                               RTE_ETH_RSS_L4_SRC_ONLY | RTE_ETH_RSS_L4_DST_ONLY;

// A key's tables take 36 kB, so rules share them.
std::shared_ptr<const OwnedToeplitz> toeplitzFor(const std::vector<uint8_t>& key) {
  struct Known {
    std::mutex mutex;
    std::map<std::vector<uint8_t>, std::weak_ptr<const OwnedToeplitz>> byKey;
  };
  auto& known = forever<Known>();
  std::lock_guard lock(known.mutex);
  if (auto toeplitz = known.byKey[key].lock()) return toeplitz;
  for (auto entry = known.byKey.begin(); entry != known.byKey.end();) {
    entry = entry->second.expired() ? known.byKey.erase(entry) : std::next(entry);
  }
  auto toeplitz = std::make_shared<const OwnedToeplitz>(key);
  known.byKey[key] = toeplitz;
  return toeplitz;
}

}  // namespace

Spread::Spread(const Image& conf) {
  const auto rss = conf.as<rte_flow_action_rss>();
  types_ = rss.types & ~kOneSided ? rss.types : rss.types | kUsual;
  inner_ = rss.level == 2;
  function_ = rss.func;
  if (rss.level > 2) throw std::invalid_argument("its level must be 0, 1 or 2");
  if (rss.func > RTE_ETH_HASH_FUNCTION_SYMMETRIC_TOEPLITZ)
    throw std::invalid_argument("its function is unknown");
  // testpmd's "all" has many more.
  if ((types_ & ~(kUsual | kOneSided)) && (types_ & kUsual) != kUsual) {
    throw std::invalid_argument("software hashes only IP addresses, and TCP, UDP and SCTP ports");
  }
  const Image queues = conf ? rssQueues(conf) : Image{}, key = conf ? rssKey(conf) : Image{};
  for (size_t at = 0; at < queues.size; at += 2)
    queues_.push_back(load<uint16_t>(queues.data + at));
  if (key && (key.size < 40 || key.size > Toeplitz::kMaxKey))
    throw std::invalid_argument("its key must have 40 to 256 bytes");
  toeplitz_ = toeplitzFor(
      key ? std::vector<uint8_t>(key.data, key.data + key.size)
          : std::vector<uint8_t>(std::begin(kStandardRssKey), std::end(kStandardRssKey)));
}

uint16_t Spread::queueFor(rte_mbuf* packet, uint16_t portQueues) const {
  Headers headers;
  headers.find(packet, inner_ ? has::kTunnel : 0);
  const uint64_t bits = headers.present >> (inner_ ? has::kInnerShift : 0);
  const uint8_t* const* at = headers.at + (inner_ ? kInner : 0);
  const bool v4 = bits & has::kIpv4;
  const uint64_t transport =
      bits & has::kFragment ? 0
      : bits & has::kTcp    ? (v4 ? RTE_ETH_RSS_NONFRAG_IPV4_TCP
                                  : RTE_ETH_RSS_NONFRAG_IPV6_TCP | RTE_ETH_RSS_IPV6_TCP_EX)
      : bits & has::kUdp    ? (v4 ? RTE_ETH_RSS_NONFRAG_IPV4_UDP
                                  : RTE_ETH_RSS_NONFRAG_IPV6_UDP | RTE_ETH_RSS_IPV6_UDP_EX)
      : bits & has::kSctp   ? (v4 ? RTE_ETH_RSS_NONFRAG_IPV4_SCTP : RTE_ETH_RSS_NONFRAG_IPV6_SCTP)
                            : 0;
  uint64_t network = v4 ? RTE_ETH_RSS_IPV4 : RTE_ETH_RSS_IPV6 | RTE_ETH_RSS_IPV6_EX;
  if (bits & has::kFragment) {
    network |= v4 ? RTE_ETH_RSS_FRAG_IPV4 : RTE_ETH_RSS_FRAG_IPV6;
  } else if (!transport) {
    network |= v4 ? RTE_ETH_RSS_NONFRAG_IPV4_OTHER : RTE_ETH_RSS_NONFRAG_IPV6_OTHER;
  }
  if (!(bits & has::kIp) || !(types_ & (network | transport)))
    return queues_.empty() ? 0 : queues_[0];

  uint8_t tuple[36];
  unsigned size = 0;
  // DPDK takes both of a pair of one-sided flags as neither.
  auto addPair = [&](const uint8_t* source, unsigned each, uint64_t sourceOnly,
                     uint64_t destinationOnly) {
    const uint64_t side = types_ & (sourceOnly | destinationOnly);
    const bool symmetric = function_ == RTE_ETH_HASH_FUNCTION_SYMMETRIC_TOEPLITZ &&
                           side != sourceOnly && side != destinationOnly;
    for (unsigned i = side == destinationOnly ? each : 0;
         i < (side == sourceOnly ? each : 2 * each); i++) {
      tuple[size++] = symmetric ? source[i % each] ^ source[i % each + each] : source[i];
    }
  };
  addPair(at[kL3] + (v4 ? ipv4::kSrc : ipv6::kSrc), v4 ? 4 : 16, RTE_ETH_RSS_L3_SRC_ONLY,
          RTE_ETH_RSS_L3_DST_ONLY);
  if (types_ & transport) addPair(at[kL4], 2, RTE_ETH_RSS_L4_SRC_ONLY, RTE_ETH_RSS_L4_DST_ONLY);

  uint32_t hash = 0;
  if (function_ == RTE_ETH_HASH_FUNCTION_SIMPLE_XOR) {
    for (unsigned i = 0; i < size; i++) hash ^= uint32_t{tuple[i]} << (24 - i % 4 * 8);
  } else {
    hash = (*toeplitz_)->hash(tuple, size);
  }
  packet->hash.rss = hash;
  packet->ol_flags |= RTE_MBUF_F_RX_RSS_HASH;
  return queues_.empty() ? hash % portQueues : queues_[hash % queues_.size()];
}

}  // namespace dpdk::flow
