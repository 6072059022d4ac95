#include <rte_errno.h>
#include <rte_mbuf_dyn.h>
#include <rte_string_fns.h>

#include "eal/runtime.h"
#include "mbuf/mempool.h"
#include "support/binding.h"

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

}  // namespace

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

  define(exports, "mbufRegisterField", [](const Call& call) {
    requireRuntime();
    rte_mbuf_dynfield field{};
    rte_strlcpy(field.name, call[0].string().c_str(), sizeof field.name);
    field.size = field.align = rte_align32pow2(call[1].integer<uint32_t>(1, 8));
    return checkRegistered(rte_mbuf_dynfield_register(&field), "rte_mbuf_dynfield_register",
                           field.name);
  });

  define(exports, "mbufRegisterFlag", [](const Call& call) {
    requireRuntime();
    rte_mbuf_dynflag flag{};
    rte_strlcpy(flag.name, call[0].string().c_str(), sizeof flag.name);
    return checkRegistered(rte_mbuf_dynflag_register(&flag), "rte_mbuf_dynflag_register",
                           flag.name);
  });

  define(exports, "mempoolAvailable",
         [](const Call& call) { return call[0].resource<Mempool>()->available(); });
}

}  // namespace dpdk
