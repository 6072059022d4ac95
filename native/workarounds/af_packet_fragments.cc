#include "workarounds/af_packet_fragments.h"

#include <linux/if_packet.h>
#include <sys/socket.h>

#include <cstdint>

#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

int setOptionKeepingFragments(int fd, int level, int name, const void* value, socklen_t size) {
  if (level != SOL_PACKET || name != PACKET_FANOUT || size != sizeof(uint32_t))
    return setsockopt(fd, level, name, value, size);
  const uint32_t fanout =
      *static_cast<const uint32_t*>(value) & ~(uint32_t{PACKET_FANOUT_FLAG_DEFRAG} << 16);
  return setsockopt(fd, level, name, &fanout, size);
}

}  // namespace

void keepAfPacketFragments() {
  [[maybe_unused]] static const bool once =
      applies("af-packet-fragments") &&
      redirectImport("librte_net_af_packet.so", "setsockopt",
                     reinterpret_cast<void*>(setOptionKeepingFragments));
}

}  // namespace dpdk::workarounds
