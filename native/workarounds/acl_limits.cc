#include "workarounds/acl_limits.h"

#include <rte_malloc.h>
#include <sys/mman.h>

#include <cstdlib>
#include <map>

#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

struct Build {
  AclAllocator& allocator;
  // The size of each block of working memory.
  std::map<void*, size_t> scratch = {};
};

// Null on a thread that uses rte_acl for something else.
thread_local Build* build = nullptr;

// rte_acl takes its working memory in blocks of 8 MB, and frees none until the build ends.
// They are mapped here, as calloc would touch all of each and then keep it in every thread's arena.
void* allocateScratch(size_t count, size_t size) noexcept {
  if (!build) return std::calloc(count, size);
  const size_t bytes = count * size;
  if (!build->allocator.allowWorkingMemory(bytes)) return nullptr;
  void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) return nullptr;
  try {
    build->scratch.emplace(block, bytes);
    return block;
  } catch (const std::bad_alloc&) {
    munmap(block, bytes);
    return nullptr;
  }
}

void freeScratch(void* block) noexcept {
  if (!build || !build->scratch.count(block)) return std::free(block);
  munmap(block, build->scratch.extract(block).mapped());
}

void* allocateTable(const char* type, size_t size, unsigned align, int socket) noexcept {
  if (!build) return rte_zmalloc_socket(type, size, align, socket);
  return build->allocator.allocateTable(size);
}

}  // namespace

bool canLimitAclBuilds() {
  constexpr const char* kLibrary = "librte_acl.so";
  static const bool routed =
      applies("acl-limits") &&
      redirectImport(kLibrary, "free", reinterpret_cast<void*>(freeScratch)) &&
      redirectImport(kLibrary, "calloc", reinterpret_cast<void*>(allocateScratch)) &&
      redirectImport(kLibrary, "rte_zmalloc_socket", reinterpret_cast<void*>(allocateTable));
  return routed;
}

int buildAcl(rte_acl_ctx* context, const rte_acl_config& config, AclAllocator& allocator) {
  Build current{allocator};
  build = &current;
  const int result = rte_acl_build(context, &config);
  build = nullptr;
  return result;
}

}  // namespace dpdk::workarounds
