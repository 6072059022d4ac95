// The software flow engine. The first part of an input is a batch of packed rules, and each of the
// others a Frame.
#include "flow/engine/integrity.h"
#include "flow/engine/rule_set.h"
#include "flow/structs.h"
#include "mbufs.h"

namespace fuzz {
namespace {

using namespace dpdk;
using namespace dpdk::flow;

constexpr uint16_t kQueues = 4;
constexpr size_t kMostRules = 8;

// Where packets end that rules send to another queue or port.
struct Elsewhere final : Outlet, QueueSink {
  void push(uint16_t queue, rte_mbuf** packets, unsigned count) noexcept override {
    REQUIRE(queue < kQueues);
    send(packets, count);
  }
  unsigned send(rte_mbuf** packets, unsigned count) noexcept override {
    for (unsigned i = 0; i < count; i++) bytesOf(packets[i]);
    rte_pktmbuf_free_bulk(packets, count);
    taken += count;
    return count;
  }
  bool closed() const override { return false; }

  size_t taken = 0;
};

// What the engine can tell of a packet's outer IP header.
struct Outer {
  explicit Outer(rte_mbuf* packet) {
    headers.find(packet, has::kIntegrity);
    passed = checkIntegrity(packet, headers, 0);
  }
  bool isIp() const { return headers.present & has::kIp; }

  Headers headers;
  uint32_t passed;
};

void checkTunnel(rte_mbuf* packet, const Bytes& inner) {
  const Outer outer(packet);
  REQUIRE(outer.isIp());
  const Bytes frame = bytesOf(packet);
  const uint8_t* ip = outer.headers.at[kL3];
  REQUIRE(ipLength(ip) == frame.size() - (ip - outer.headers.at[kEth]));
  REQUIRE(*ip >> 4 == 6 || checksum(ip, (*ip & 15) * 4) == 0);
  REQUIRE(std::equal(inner.rbegin(), inner.rend(), frame.rbegin()));
}

// By itself, as a rule after a decapsulation may apply it to any packet.
void checkEdit(const Edit& edit, const Frame& frame) {
  rte_mbuf* packet = frame.toMbuf(edit.encap || edit.type == RTE_FLOW_ACTION_TYPE_OF_PUSH_VLAN);
  const Outer before(packet);
  uint32_t tags[kTagCount] = {};
  if (!edit.apply(packet, tags)) {
    REQUIRE(bytesOf(packet) == frame.bytes);
  } else if (edit.encap) {
    if (edit.encap->isTunnel()) checkTunnel(packet, frame.bytes);
  } else if (edit.size > 0 || edit.type == RTE_FLOW_ACTION_TYPE_VXLAN_DECAP) {
    const Bytes inner = bytesOf(packet);
    REQUIRE(std::equal(inner.rbegin(), inner.rend(), frame.bytes.rbegin()));
  } else if (const Outer after(packet); before.isIp() && after.isIp()) {
    // Lengths and checksums that were right still are.
    REQUIRE((before.passed & ~after.passed) == 0);
  }
  rte_pktmbuf_free(packet);
}

// What else reads a packed rule. Returns false for a batch that is cut or long.
bool readRules(Image batch) {
  size_t count = 0;
  try {
    for (PackedRule rule; count <= kMostRules && rule.next(batch); count++) {
      std::string compressed;
      compress(rule.whole, compressed);
      REQUIRE(expand(compressed) == Bytes(rule.whole.data, rule.whole.data + rule.whole.size));
      try {
        Structs{rule};
        encapHash(rule.items);
      } catch (const Failure&) {
        // The engine may still take it.
      }
    }
  } catch (const Failure&) {
    return false;
  }
  return count <= kMostRules;
}

void runBurst(const RuleSet& rules, bool egress, bool edits, const std::vector<Frame>& frames,
              Elsewhere& elsewhere) {
  std::vector<rte_mbuf*> packets;
  for (const Frame& frame : frames) packets.push_back(frame.toMbuf(edits));
  Counters counters;
  elsewhere.taken = 0;
  const Plan& plan = *rules.plan();
  packets.resize(
      egress ? runEgress(plan, counters, packets.data(), packets.size())
             : runIngress(plan, {0, kQueues, elsewhere}, counters, packets.data(), packets.size()));

  const size_t ended = packets.size() + elsewhere.taken + counters.dropped + counters.isolated +
                       counters.missed + counters.failed;
  REQUIRE(rules.makesCopies() ? ended >= frames.size() : ended == frames.size());
  // Those that stay keep their order.
  auto next = frames.begin();
  for (rte_mbuf* packet : packets) {
    const Bytes bytes = bytesOf(packet);
    rte_pktmbuf_free(packet);
    if (edits) continue;
    next = std::find_if(next, frames.end(), [&](auto& frame) { return frame.bytes == bytes; });
    REQUIRE(next++ != frames.end());
  }
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  startEal();
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // Keeps the tables of the standard key from being made for each input.
  static const Spread standard{Image{}};
  static const auto elsewhere = std::make_shared<Elsewhere>();

  const std::vector<Bytes> parts = partsOf(data, size, 1 + 6);
  const std::vector<Frame> frames(parts.begin() + 1, parts.end());
  const Image batch{parts[0].data(), parts[0].size()};
  if (frames.empty() || !batch || !readRules(batch)) return 0;

  RuleSet rules;
  std::vector<uint32_t> ids;
  try {
    auto outlet = [](uint32_t port) { return port == 1 ? elsewhere : nullptr; };
    ids = rules.commit(rules.stage(batch, {kQueues, outlet}));
  } catch (const Failure&) {
    REQUIRE(!rules.plan());
    return 0;
  }

  bool edits = false;
  for (uint32_t id : ids) {
    rules.withRule(id, [&](const Rule& rule) {
      if (!rule.extras) return;
      edits |= !rule.extras->edits.empty();
      for (const Edit& edit : rule.extras->edits) {
        for (const Frame& frame : frames) checkEdit(edit, frame);
      }
    });
  }
  if (frames[0].choice & 1) rules.setIsolated(true);
  for (bool egress : {false, true}) {
    if (rules.count(egress) > 0) runBurst(rules, egress, edits, frames, *elsewhere);
  }
  REQUIRE(allMbufsAreFree());

  rules.setIsolated(false);
  rules.remove(ids);
  REQUIRE(!rules.plan());
  return 0;
}

}  // namespace fuzz
