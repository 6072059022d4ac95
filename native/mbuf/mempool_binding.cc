#include <rte_errno.h>
#include <rte_mbuf_dyn.h>
#include <rte_string_fns.h>

#include "eal/handle_binding.h"
#include "eal/runtime.h"
#include "mbuf/mempool.h"
#include "mbuf/stock.h"
#include "support/waker.h"

namespace dpdk {
namespace {

int checkRegistered(int result, const char* operation, const std::string& name) {
  if (result >= 0) return result;
  if (rte_errno == EEXIST) {
    throw Failure(EEXIST, operation, text("the mbuf field ", name, " exists with another size"),
                  "use the same size everywhere, or another name");
  }
  throw Failure(ENOSPC, operation, text("the mbuf has no room left for ", name),
                "use fewer names; DPDK frees none until the process ends");
}

constexpr uint32_t kMaxMbufs = 1 << 24;
// With DPDK's default headroom, as the declarations may not depend on how DPDK was built.
constexpr uint16_t kUsualMaxDataRoom = UINT16_MAX - 128;

struct MempoolSettings {
  std::string label;
  Within<uint32_t, 1, kMaxMbufs> size;
  Within<uint16_t, 64, Mempool::kMaxDataRoom> dataRoom;
  Within<uint32_t, 0, RTE_MEMPOOL_CACHE_MAX_SIZE> cacheSize;
  std::optional<Within<int, 0, RTE_MAX_NUMA_NODES - 1>> socket;
  std::optional<uint32_t> forTxRings;
  CROSSES(label, size, dataRoom, cacheSize, socket, forTxRings)
};

const Binding binding([](Addon& addon) {
  addon.declarations.constants("MempoolLimit",
                               {{"mbufs", kMaxMbufs}, {"dataRoom", kUsualMaxDataRoom}});
  addon.define("mempoolCreate(settings)", [](MempoolSettings given) {
    const int socket = given.socket ? given.socket->value : SOCKET_ID_ANY;
    return own(std::make_shared<Mempool>(MempoolConfig{given.label, given.size, given.dataRoom,
                                                       given.cacheSize, socket, given.forTxRings}));
  });
  addon.define("mempoolAvailable(pool)",
               [](std::shared_ptr<Mempool> pool) { return pool->available(); });
  addon.define("mempoolCapacity(pool)",
               [](std::shared_ptr<Mempool> pool) { return pool->capacity(); });
  addon.define("mempoolRanDry(pool)", [](std::shared_ptr<Mempool> pool) { return pool->ranDry(); });
  addon.define("mempoolFreeze(pool)",
               [](std::shared_ptr<Mempool> pool) { return Stock::freeze(pool->raw()); });
  addon.define("watchPools(wake)",
               [](Callback<void()> wake) { Stock::watch(wakerOf(wake, "node-dpdk pools")); });

  addon.define("mbufRegisterField(name, size)", [](std::string name, Within<uint32_t, 1, 8> size) {
    requireRuntime();
    rte_mbuf_dynfield field{};
    rte_strlcpy(field.name, name.c_str(), sizeof field.name);
    field.size = field.align = rte_align32pow2(size);
    return checkRegistered(rte_mbuf_dynfield_register(&field), "rte_mbuf_dynfield_register",
                           field.name);
  });

  addon.define("mbufRegisterFlag(name)", [](std::string name) {
    requireRuntime();
    rte_mbuf_dynflag flag{};
    rte_strlcpy(flag.name, name.c_str(), sizeof flag.name);
    return checkRegistered(rte_mbuf_dynflag_register(&flag), "rte_mbuf_dynflag_register",
                           flag.name);
  });
});

}  // namespace
}  // namespace dpdk
