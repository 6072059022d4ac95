#include "ethdev/wire.h"

#include <rte_errno.h>
#include <rte_eth_ring.h>

#include <deque>
#include <map>

#include "eal/grace.h"
#include "ethdev/port.h"
#include "mbuf/copy.h"
#include "ring/raw_ring.h"
#include "support/forever.h"

namespace dpdk {
namespace {

constexpr std::string_view kDriverPrefix = "net_ring_", kPeerKey = ",peer=";
constexpr unsigned kQueues = 16;
constexpr uint32_t kFramesInQueue = 4095;

// A ring for each queue of one direction.
class Strand {
 public:
  Strand() {
    for (unsigned queue = 0; queue < kQueues; queue++) {
      owned_.emplace_back(
          RingShape{kFramesInQueue, sizeof(void*), SyncMode::kSingle, SyncMode::kSingle},
          "the rings of linked ports");
      rings.push_back(owned_.back().get());
    }
  }

  ~Strand() {
    for (rte_ring* ring : rings) {
      for (void* packet; rte_ring_dequeue(ring, &packet) == 0;) {
        rte_pktmbuf_free(static_cast<rte_mbuf*>(packet));
      }
    }
  }

  std::vector<rte_ring*> rings;

 private:
  std::deque<RawRing> owned_;
};

struct WireEnd {
  std::shared_ptr<Strand> in, out;
};

using WireEnds = std::map<std::string, WireEnd>;

}  // namespace

bool isWireEnd(const std::string& name, const std::string& devargs) {
  return name.rfind(kDriverPrefix, 0) == 0 && devargs.rfind(kPeerKey, name.size()) == name.size();
}

int addWireEnd(const std::string& name, const std::string& devargs) {
  auto& ends = forever<WireEnds>();
  auto peer = ends.find(devargs.substr(name.size() + kPeerKey.size()));
  WireEnd end = peer == ends.end() ? WireEnd{std::make_shared<Strand>(), std::make_shared<Strand>()}
                                   : WireEnd{peer->second.out, peer->second.in};
  if (rte_eth_from_rings(name.c_str() + kDriverPrefix.size(), end.in->rings.data(), kQueues,
                         end.out->rings.data(), kQueues, 0) < 0) {
    return -rte_errno;
  }
  ends[name] = std::move(end);
  return 0;
}

void forgetWireEnd(const std::string& name) noexcept { forever<WireEnds>().erase(name); }

size_t putOnWire(Port& port, uint16_t queue, const std::vector<std::string_view>& frames) {
  auto guard = port.lockRunning("send");
  port.freeQueue(kTx, queue, "send");
  if (!port.device().quirks.loopback || frames.size() > kFramesInQueue) {
    throw Failure(EINVAL, "addon", "wrong port or number of frames");
  }
  std::vector<rte_mbuf*> packets;
  packets.reserve(frames.size());
  for (std::string_view frame : frames) {
    rte_mbuf* packet = copyIn(port.pool().raw(), frame);
    if (!packet) break;
    packets.push_back(packet);
  }
  ControlReader reader;
  PortFilter* filter = txFilters[port.id()].load();
  const uint16_t sent = filter ? filter->transmit(queue, packets.data(), packets.size())
                               : driverSend(port.id(), queue, packets.data(), packets.size());
  rte_pktmbuf_free_bulk(packets.data() + sent, packets.size() - sent);
  return sent;
}

}  // namespace dpdk
