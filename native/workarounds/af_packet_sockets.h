// net_af_packet asks Linux to join IPv4 fragments. Its bursts cut long frames, change an 802.1ad
// tag, and leave a frame that Linux refuses to block all others. Its sockets can be set up
// otherwise only as it makes them, so its calls of setsockopt are patched.
#pragma once

#include <linux/if_packet.h>

#include <vector>

namespace dpdk::workarounds {

// A socket that has an Rx ring of this shape and no Tx ring, and a virtio header before each frame.
struct BareSocket {
  int fd;
  tpacket_req ring;
};

// Before a probe. Returns whether its sockets will be bare, and the driver's bursts unusable.
bool patchAfPacket();
// Those made on this thread since, one for each queue.
std::vector<BareSocket> takeBareSockets();

}  // namespace dpdk::workarounds
