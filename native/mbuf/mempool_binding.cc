#include "mbuf/mempool.h"
#include "support/binding.h"

namespace dpdk {

void bindMempool(Napi::Object exports) {
  define(exports, "mempoolCreate", [](const Call& call) {
    Arg options = call[0];
    MempoolConfig config{
        options["label"].string(),
        options["size"].integer<uint32_t>(1, 1 << 24),
        options["dataRoom"].integer<uint16_t>(64, Mempool::kMaxDataRoom),
        options["cacheSize"].integer<uint32_t>(0, RTE_MEMPOOL_CACHE_MAX_SIZE),
        options["socket"].integer<int>(SOCKET_ID_ANY, RTE_MAX_NUMA_NODES - 1),
    };
    return handles::add(std::make_shared<Mempool>(config));
  });

  define(exports, "mempoolAvailable",
         [](const Call& call) { return call[0].resource<Mempool>()->available(); });
}

}  // namespace dpdk
