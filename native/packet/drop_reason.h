#pragma once

#include <cstdint>
#include <iterator>

namespace dpdk {

enum class Drop : uint8_t {
  kNone,
  kRequested,  // by a drop node, which has a name of its own for it
  kUnmatched,
  kNotIp,
  kTruncated,
  kBadVersion,
  kBadHeaderLength,
  kBadLength,
  kBadChecksum,
  kBroadcast,
  kMulticast,
  kLinkLocal,
  kMartian,
  kNoRoute,
  kTtlExpired,
  kTooBig,
  kNoPort,
  kNoTxQueue,
  kSegmented,
  kTxFull,
  kFlowRule,
  kScriptError,
  kBadEdge,
  kLcoreFailed,
  kRingFull,
  kBlackhole,
  kUnreachable,
  kProhibited,
  kUnresolved,
  kLinkDown,
  kOtherHost,
  kNoProxy,
  kRateLimited,
  kNoMbuf,
};

constexpr const char* kDropNames[] = {
    "none",       "requested",       "unmatched",   "notIp",       "truncated",
    "badVersion", "badHeaderLength", "badLength",   "badChecksum", "broadcast",
    "multicast",  "linkLocal",       "martian",     "noRoute",     "ttlExpired",
    "tooBig",     "noPort",          "noTxQueue",   "segmented",   "txFull",
    "flowRule",   "scriptError",     "badEdge",     "lcoreFailed", "ringFull",
    "blackhole",  "unreachable",     "prohibited",  "unresolved",  "linkDown",
    "otherHost",  "noProxy",         "rateLimited", "noMbuf",
};
constexpr unsigned kDropCount = std::size(kDropNames);
static_assert(kDropCount == static_cast<unsigned>(Drop::kNoMbuf) + 1);

}  // namespace dpdk
