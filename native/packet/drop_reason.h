#pragma once

#include <cstdint>

#include "support/names.h"

namespace dpdk {

// JavaScript has each by its name: kNoRoute is `noRoute`.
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
  kBadOffload,
  kTxRefused,
};

constexpr unsigned kDropCount = kCountOf<Drop>;

}  // namespace dpdk
