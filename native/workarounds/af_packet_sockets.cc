#include "workarounds/af_packet_sockets.h"

#include <sys/socket.h>

#include <cstdint>
#include <utility>

#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

thread_local std::vector<BareSocket> made;

// The driver maps both rings at once, so the Rx ring takes the room of both.
int setRxRing(int fd, tpacket_req ring) {
  ring.tp_block_nr *= 2;
  ring.tp_frame_nr *= 2;
  const int on = 1;
  if (setsockopt(fd, SOL_PACKET, PACKET_VNET_HDR, &on, sizeof on) < 0) return -1;
  made.push_back({fd, ring});
  return setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &ring, sizeof ring);
}

int joinGroup(int fd, uint32_t fanout) {
  if (applies("af-packet-fragments")) fanout &= ~(uint32_t{PACKET_FANOUT_FLAG_DEFRAG} << 16);
  // The driver makes the group's number from the process id, and another process may make the same.
  if (!made.empty()) {
    uint32_t first = PACKET_FANOUT_FLAG_UNIQUEID << 16;
    socklen_t size = sizeof first;
    if (made.size() > 1 && getsockopt(made[0].fd, SOL_PACKET, PACKET_FANOUT, &first, &size) == 0)
      first &= UINT16_MAX;
    fanout = (fanout & ~uint32_t{UINT16_MAX}) | first;
  }
  return setsockopt(fd, SOL_PACKET, PACKET_FANOUT, &fanout, sizeof fanout);
}

int setOption(int fd, int level, int name, const void* value, socklen_t size) {
  if (level != SOL_PACKET) return setsockopt(fd, level, name, value, size);
  if (name == PACKET_FANOUT && size == sizeof(uint32_t))
    return joinGroup(fd, *static_cast<const uint32_t*>(value));
  if (size == sizeof(tpacket_req) && applies("af-packet-bursts")) {
    if (name == PACKET_RX_RING) return setRxRing(fd, *static_cast<const tpacket_req*>(value));
    if (name == PACKET_TX_RING) return 0;
  }
  return setsockopt(fd, level, name, value, size);
}

}  // namespace

bool patchAfPacket() {
  const bool bare = applies("af-packet-bursts");
  static const bool patched =
      (bare || applies("af-packet-fragments")) &&
      redirectImport("librte_net_af_packet.so", "setsockopt", reinterpret_cast<void*>(setOption));
  made.clear();
  return bare && patched;
}

std::vector<BareSocket> takeBareSockets() { return std::exchange(made, {}); }

}  // namespace dpdk::workarounds
