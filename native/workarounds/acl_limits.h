// rte_acl_build cannot be interrupted, and its `max_size` bounds only the finished table: crossing
// rules can take all the machine's memory before that is looked at. It does give up cleanly when an
// allocation fails, so librte_acl's imports of the allocators are pointed here.
#pragma once

#include <rte_acl.h>

#include <cstddef>

namespace dpdk::workarounds {

// Decides on the allocations of one build. An exception must not unwind through DPDK's frames.
class AclAllocator {
 public:
  virtual bool allowWorkingMemory(size_t bytes) noexcept = 0;
  // Zeroed memory that rte_free takes, or null.
  virtual void* allocateTable(size_t bytes) noexcept = 0;

 protected:
  ~AclAllocator() = default;
};

bool canLimitAclBuilds();
// rte_acl_build, where they can be limited. Other threads' use of rte_acl is unaffected.
int buildAcl(rte_acl_ctx* context, const rte_acl_config& config, AclAllocator& allocator);

}  // namespace dpdk::workarounds
