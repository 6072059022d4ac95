// Bit flags, which cross as lists of their names.
#pragma once

#include "ethdev/flags.h"
#include "support/convert.h"

namespace dpdk {

struct RxOffload {
  static constexpr auto kSet = rxOffloadFlags;
  static constexpr auto kComment =
      "Work that a NIC may do on received packets (`RTE_ETH_RX_OFFLOAD_*`).";
};
struct TxOffload {
  static constexpr auto kSet = txOffloadFlags;
  static constexpr auto kComment =
      "Work that a NIC may do on sent packets (`RTE_ETH_TX_OFFLOAD_*`).";
};
struct RssType {
  static constexpr auto kSet = rssTypeFlags;
  static constexpr auto kComment = "The kinds of packet that a port may hash (`RTE_ETH_RSS_*`).";
};

template <class Kind>
struct Flags {
  uint64_t bits;
};

template <class Kind>
struct Js<Flags<Kind>> {
  static Flags<Kind> from(const Arg& arg) {
    return {Kind::kSet().bits(arg.as<std::vector<std::string>>())};
  }
  static Napi::Value to(Napi::Env env, Flags<Kind> flags) {
    return toJs(env, Kind::kSet().names(flags.bits));
  }
  static std::string type(Declarations& out, Way way) {
    const std::string name(kNameOf<Kind>);
    out.choice(name, Kind::kSet().names(UINT64_MAX), Kind::kComment);
    return arrayType(name, way);
  }
};

}  // namespace dpdk
